import com.google.gson.Gson;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.openapitools.client.ApiClient;
import org.openapitools.client.ApiException;
import org.openapitools.client.JSON;
import org.openapitools.client.api.YardV1YardApi;
import org.openapitools.client.model.*;

public final class Main {
  private Main() {}

  private static String failure(Callable<?> call) throws Exception {
    try {
      throw new IllegalStateException("no failure: " + call.call());
    } catch (ApiException error) {
      return error.getResponseBody();
    }
  }

  public static void main(String[] arguments) throws Exception {
    ApiClient client = new ApiClient();
    client.setBasePath(arguments[0]);
    Gson json = JSON.getGson();
    YardV1YardApi api = new YardV1YardApi(client);

    YardV1CrateInput input = YardV1CrateInput.fromJson(Files.readString(Path.of(arguments[1])));
    api.yardCreateCrate("y", "c", input);
    api.yardUpdateCrate("y", "c", new YardV1CratePatch().longTitle("Ash"), null);
    YardV1Crate crate = api.yardGetCrate("y", "c");
    List<YardV1Size> sizes = List.of(YardV1Size.SIZE_SMALL, YardV1Size.SIZE_LARGE);
    YardV1CrateList list = api.yardListCrates("y", 5, sizes, crate.getSerial());
    api.yardUploadLabel("y", "c", api.yardDownloadLabel("y", "c"));
    api.yardNotify(new YardV1PhoneInput().number("112"));
    api.yardDeleteCrate("y", "c");

    String refusal = failure(() -> api.yardCreateCrate("y", "c", input.letters("1")));
    var issue = YardCreateCrateFailure.fromJson(refusal).getIssues().get(0);
    String absence = failure(() -> api.yardGetCrate("y", "c"));
    var gone = YardGetCrateFailure.fromJson(absence).getIssues().get(0);

    var refused =
        Map.of(
            "isTypedCode", issue.getCode() == YardCreateCrateCode.VALUE_INVALID,
            "path", issue.getPath(),
            "rule", issue.getMeta().get("rule"));
    var read =
        Map.of(
            "crate", crate,
            "listed", list.getCrates().get(0).getName(),
            "refused", refused,
            "isNotFound", gone.getCode() == YardGetCrateCode.NOT_FOUND);
    System.out.write(json.toJson(read).getBytes("UTF-8"));
    System.out.flush();
    // OkHttp would keep its threads for another minute.
    System.exit(0);
  }
}
