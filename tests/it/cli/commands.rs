//! `decode`, `codes` and `openapi`, and what any command says to a mistake.

use base64::{Engine, engine::general_purpose::*};
use prost::Message;
use tonic::Status;
use tonic_issues::{Api, Envelope, GatewayLayer, Registry, StatusExt, domain, pb};

use super::binary::Folder;
use crate::support::{fixtures, server::listen};

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[tokio::test]
async fn decode_takes_the_value_however_it_was_copied() {
    let (folder, status) = (Folder::new(), Status::from(domain::min(3).at("näme???>>>")));
    let (value, wanted) =
        (STANDARD_NO_PAD.encode(status.details()), status.issues().to_json() + "\n");

    assert_eq!(folder.run(&format!("decode {value}")).await.output, wanted);
    for input in [
        format!("< Grpc-Status-Details-Bin: {value}\r\n").into_bytes(),
        format!("\"grpc-status-details-bin\": \"{value}\",").into_bytes(),
        format!("{}\n{}\n", &value[..76], &value[76..]).into_bytes(),
        URL_SAFE.encode(status.details()).into_bytes(),
        utf16(&value),
        status.details().to_vec(),
    ] {
        assert_eq!(folder.pipe("decode", &input).await.output, wanted);
    }
}

#[tokio::test]
async fn decode_makes_an_envelope_of_a_foreign_status() {
    let foreign = tonic_types::pb::Status { code: 7, message: "No".into(), details: Vec::new() };
    let done =
        Folder::new().run(&format!("decode {}", STANDARD.encode(foreign.encode_to_vec()))).await;
    assert_eq!(
        done.output.trim(),
        r#"{"layer":"http","issues":[{"code":"forbidden","detail":"No","path":[],"pointer":"","meta":{}}]}"#
    );
}

const TAKEN: &str = concat!(
    r#"{"layer":"domain","issues":[{"code":"unique","detail":"Taken???>>>","#,
    r#""path":["email"],"pointer":"/email","meta":{}}]}"#,
    "\n"
);
/// The `google.rpc.Status` of PERMISSION_DENIED with the message "No".
const FORBIDDEN: &str = "CAcSAk5v";

/// The bytes of `tonic-issues-bin` for [`TAKEN`].
fn trailer() -> Vec<u8> {
    let envelope = Envelope::from(domain::UNIQUE.at("email").detail("Taken???>>>"));
    pb::Envelope::from(&envelope).encode_to_vec()
}

#[tokio::test]
async fn decode_takes_the_trailer_however_it_was_copied() {
    let (folder, value) = (Folder::new(), STANDARD_NO_PAD.encode(trailer()));

    assert_eq!(folder.run(&format!("decode {value}")).await.output, TAKEN);
    for input in [
        format!("< Tonic-Issues-Bin: {value}\r\n").into_bytes(),
        format!(r#"{{"metadata":{{"tonic-issues-bin":["{value}"]}}}}"#).into_bytes(),
        format!("tonic-issues-bin: {}\n  {}\n", &value[..21], &value[21..]).into_bytes(),
        URL_SAFE.encode(trailer()).into_bytes(),
        utf16(&value),
        trailer(),
    ] {
        assert_eq!(folder.pipe("decode", &input).await.output, TAKEN);
    }
}

#[tokio::test]
async fn decode_finds_the_trailer_among_other_headers() {
    let folder = Folder::new();
    let trailer = STANDARD_NO_PAD.encode(trailer());
    let opaque = STANDARD.encode(r#"{"code":1}"#);
    let exposed = "access-control-expose-headers: grpc-status-details-bin, tonic-issues-bin, a";

    for dump in [
        format!(
            "< {exposed}\n< grpc-status-details-bin: {FORBIDDEN}\n< tonic-issues-bin: {trailer}\n< a: b"
        ),
        format!("tonic-issues-bin: {trailer}\ngrpc-status-details-bin: {FORBIDDEN}\ndate: today"),
        format!("grpc-status-details-bin\n{FORBIDDEN}\ntonic-issues-bin\n{trailer}\nvary\norigin"),
        format!("grpc-status-details-bin={opaque} tonic-issues-bin={trailer} status=7"),
        format!("tonic-issues-bin: {trailer}\nSent 1 request and received 0 responses\n"),
    ] {
        let done = folder.pipe("decode", dump.as_bytes()).await;
        assert_eq!((&*done.output, &*done.errors), (TAKEN, ""), "{dump}");
    }
}

#[tokio::test]
async fn decode_prefers_the_envelope_in_the_details() {
    let status = Status::from(domain::min(3).at("name"));
    let (details, trailer) = (STANDARD.encode(status.details()), STANDARD.encode(trailer()));
    let dump = format!("tonic-issues-bin: {trailer}\ngrpc-status-details-bin: {details}\n");

    let done = Folder::new().pipe("decode", dump.as_bytes()).await;
    assert!(done.output.contains(r#""pointer":"/name""#), "{}", done.output);
}

#[tokio::test]
async fn decode_warns_of_a_damaged_trailer_and_reads_the_details() {
    let (folder, cut) = (Folder::new(), STANDARD.encode(&trailer()[..12]));
    let dump = format!("grpc-status-details-bin: {FORBIDDEN}\ntonic-issues-bin: {cut}\n");

    let done = folder.pipe("decode", dump.as_bytes()).await;
    assert!(done.output.contains(r#""code":"forbidden","detail":"No""#), "{}", done.output);
    assert!(done.errors.contains("tonic-issues-bin holds no envelope"), "{}", done.errors);

    let alone = folder.pipe("decode", format!("tonic-issues-bin: {cut}").as_bytes()).await;
    assert_eq!((alone.code, &*alone.output), (2, ""));
    assert!(alone.errors.contains("check that it was copied whole"), "{}", alone.errors);
}

#[tokio::test]
async fn decode_does_not_take_a_short_status_for_an_envelope() {
    let status = tonic_types::pb::Status { code: 3, message: "Hi".into(), details: Vec::new() };
    let done = Folder::new().pipe("decode", &status.encode_to_vec()).await;
    assert!(done.output.contains(r#""code":"bad_request","detail":"Hi""#), "{}", done.output);
}

#[tokio::test]
async fn check_fails_on_a_breaking_change_and_only_warns_of_a_poor_code() {
    let folder = Folder::new();
    let declare = |name: &str, codes: &[&str]| {
        let value = |(at, code)| {
            format!(
                "CODE_{code} = {} [(tonic_issues.v1.code) = {{layer: LAYER_DOMAIN, meaning: '{code}'}}];",
                at + 1
            )
        };
        let values: String = codes.iter().enumerate().map(value).collect();
        folder.write(name, format!("syntax = 'proto3'; import 'tonic_issues/v1/options.proto'; enum Code {{ CODE_NONE = 0; {values} }}"));
    };
    declare("old.proto", &["SOLD_OUT"]);
    declare("more.proto", &["SOLD_OUT", "CACHE_MISS"]);
    declare("less.proto", &["LATE"]);
    folder.write("codes.lock", utf16(&folder.run("codes lock --proto old.proto").await.output));

    let check = async |proto| {
        let done = folder.run(&format!("codes check --against codes.lock --proto {proto}")).await;
        (done.code, done.output)
    };
    assert_eq!(check("old.proto").await, (0, String::new()));
    assert_eq!(check("more.proto").await, (0, "warning: the domain code `cache_miss` names an internal fault: use `internal_server_error`\n".into()));
    assert_eq!(check("less.proto").await, (1, "breaking: the domain code `sold_out` was removed: keep it, deprecate it, and name its replacement in replaced_by\n".into()));
}

#[tokio::test]
async fn the_commands_print_what_the_library_calls_give() {
    let (folder, api) = (Folder::new(), Api::builder(fixtures()).build().unwrap());
    assert_eq!(folder.run("codes lock").await.output, Registry::new().lock());
    assert_eq!(folder.run("codes docs").await.output, Registry::new().to_markdown());
    let document = GatewayLayer::new(&api).enums_as_numbers(true).openapi();
    assert_eq!(
        folder.run("openapi --descriptor-set api.binpb --enums-as-numbers").await.output,
        document
    );
}

#[tokio::test]
async fn a_mistake_gets_one_message_that_names_the_fix() {
    let (folder, (busy, _held)) = (Folder::new(), listen());
    let mut thin = prost_types::FileDescriptorSet::decode(fixtures()).unwrap();
    thin.file.retain(|file| file.name() == "routes.proto");
    folder.write("thin.binpb", thin.encode_to_vec());
    folder.write("lonely.proto", "syntax = 'proto3';\nimport 'far/away.proto';");
    folder.write("new.proto", "edition = \"2023\";\nmessage M {}");
    let gateway = |flags: &str| {
        format!("gateway --descriptor-set api.binpb --upstream http://{busy} {flags}")
    };

    for (line, fix) in [
        (gateway("--lisen 127.0.0.1:0"), "a similar argument exists: '--listen'"),
        (gateway("--listen 8080"), "write it as HOST:PORT"),
        (
            gateway(&format!("--listen {busy}")),
            "is in use: stop what listens there, or give another --listen",
        ),
        (gateway("--upstream localhost:50051"), "write it as http://HOST:PORT"),
        (gateway("--upstream http://localhost:99999"), "write it as http://HOST:PORT"),
        (gateway("--upstream-ca api.binpb"), "start it with https://"),
        (
            gateway("--tls-cert api.binpb --tls-key api.binpb"),
            "--tls-cert api.binpb holds no PEM certificate",
        ),
        (gateway("--body-timeout 5"), "with its unit, such as 500ms"),
        (gateway("--max-depth 500"), "the maximum depth must be from 1 to 100"),
        (gateway("--cors-origin * --cors-credentials"), "needs each origin named"),
        (gateway("--cors-origin app.example"), "write it as https://HOST"),
        (gateway("--tls-key api.binpb"), "--tls-cert and --tls-key go together"),
        (gateway("--forward-client-cert"), "needs --tls-client-ca"),
        (gateway("--upstream-for http://a"), "write it as shop.v1.Orders=URL"),
        (
            gateway("--for-methods routes.Routes.Creat:max-timeout=1s"),
            "did you mean `routes.Routes.Create`?",
        ),
        (gateway("--translation xx.toml"), "cannot read --translation xx.toml"),
        ("gateway --descriptor-set api.binpb".into(), "such as --upstream http://127.0.0.1:50051"),
        ("gateway".into(), "give --descriptor-set FILE, --proto FILE or --reflect"),
        ("openapi --descriptor-set thin.binpb".into(), "`protoc --include_imports`"),
        ("openapi --descriptor-set lonely.proto".into(), "this is not a descriptor set"),
        (
            "openapi --proto lonely.proto".into(),
            "lonely.proto:2:1: import 'far/away.proto' not found: add the folder",
        ),
        ("openapi --proto nowhere.proto".into(), "nowhere.proto: no such file"),
        ("openapi --proto new.proto".into(), "prost cannot load protobuf editions"),
        ("codes check --against lonely.proto".into(), "lonely.proto: not a lock file of codes"),
        ("decode".into(), "there is nothing to decode"),
        ("decode %%%".into(), "is not base64"),
        ("decode AAAA".into(), "holds no failed google.rpc.Status"),
    ] {
        let done = folder.run(&line).await;
        assert!(done.errors.contains(fix), "{line}: {}", done.errors);
        assert_eq!(
            (done.code, done.errors.matches("error:").count(), &*done.output),
            (2, 1, ""),
            "{line}"
        );
    }
}

#[tokio::test]
async fn a_base_that_would_spoil_the_document_is_refused_with_the_place_and_the_cause() {
    let folder = Folder::new();
    for (base, wanted) in [
        (r#"{"paths":null}"#, "`paths` has to be an object, and is null"),
        (
            "info: {version: 1}\nservers: a",
            "`info.version` has to be a string, and is a number, and `servers` has to be a list",
        ),
        (r#"{"components":{"schemas":{"A":[]}}}"#, "`components.schemas.A` has to be an object"),
        (
            "// Ours\n{\"info\":{}}",
            "is not valid JSON, which has no comments: expected value at line 1",
        ),
        (
            "{\n  // Ours\n  \"info\": {}\n}",
            "which has no comments: key must be a string at line 2",
        ),
        ("", "the file has to be an object"),
    ] {
        folder.write("base", base);
        let done = folder.run("openapi --descriptor-set api.binpb --openapi-base base").await;
        assert!(done.code == 2 && done.errors.contains(wanted), "{}", done.errors);
    }
}

#[tokio::test]
async fn generate_writes_our_protos_and_rust_to_check_in() {
    let folder = Folder::new();
    let read = |name: &str| std::fs::read_to_string(folder.path(name));
    assert_eq!(folder.run("generate protos --out . --go-prefix example.com/gen/").await.code, 0);
    let options = read("tonic_issues/v1/options.proto").unwrap();
    assert!(options.contains(r#"go_package = "example.com/gen/tonic_issues/v1;tonic_issuesv1""#));

    folder.write("a.proto", "syntax = 'proto3'; package a; message M { string b = 1; }");
    assert_eq!(folder.run("generate rust --proto a.proto --out all").await.code, 0);
    assert!(read("all/a.rs").unwrap().contains("impl ::prost::Name for M"));
    assert_eq!(folder.run("generate rust --proto a.proto --out ours --no-messages").await.code, 0);
    assert!(read("ours/a.rs").is_err());
    assert_eq!(read("ours/a-issues.rs").unwrap(), read("all/a-issues.rs").unwrap());
}

#[tokio::test]
async fn a_service_configuration_with_nothing_in_it_is_a_warning() {
    let folder = Folder::new();
    folder.write("set.binpb", fixtures());
    for text in ["", "\n", "# later\n", "---\n", "type: google.api.Service\n"] {
        folder.write("api.yaml", text);
        let done = folder.run("openapi --descriptor-set set.binpb --service-config api.yaml").await;
        assert!(
            done.code == 0 && done.errors.contains("no http.rules"),
            "{text:?}: {}",
            done.errors
        );
    }
}
