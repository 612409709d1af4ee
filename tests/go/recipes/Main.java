import shop.v1.ShopCode;
import shop.v1.ShopProto;
import tonic_issues.v1.Issues;
import tonic_issues.v1.Options;

/** Prints our options as the generated code holds them, and the envelope on standard input. */
public class Main {
  public static void main(String[] words) throws java.io.IOException {
    var method = ShopProto.getDescriptor().getServices().get(0).getMethods().get(0);
    var raises = method.getOptions().getExtension(Options.raises);
    var value = ShopCode.SHOP_CODE_SOLD_OUT.getValueDescriptor();
    var code = value.getOptions().getExtension(Options.code);
    System.out.println(raises + " " + code.getLayer() + " " + code.getStatus());

    var envelope = Issues.Envelope.parseFrom(System.in);
    var issue = envelope.getIssues(0);
    System.out.println(envelope.getLayer() + " " + issue.getCode() + " " + issue.getPath(0).getKey());
  }
}
