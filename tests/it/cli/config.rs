//! `--config` and `--check`.

use serde_json::json;
use tonic::Status;

use super::binary::Folder;
use crate::support::{Handlers, echo, fail_with, fixtures, serve};

const START: &str = "descriptor-set = 'api.binpb'\nupstream = 'http://127.0.0.1:9'\n";

#[cfg(unix)]
#[tokio::test]
async fn a_stored_file_of_version_1_still_opens_whole() {
    use futures_util::TryStreamExt;
    use tokio_stream::wrappers::UnixListenerStream;

    let folder = Folder::new();
    folder.write("etc,too/api.binpb", fixtures());
    folder.write("etc,too/gateway.toml", include_str!("../../stored/config-v1.toml"));
    let socket = tokio::net::UnixListener::bind(folder.path("etc,too/routes.sock")).unwrap();
    let tell = Handlers::new(fixtures(), async |call: crate::support::Call| {
        let timeout = call.metadata().get("grpc-timeout").unwrap().to_str().unwrap();
        let tens = timeout.trim_end_matches('m').parse::<f64>().unwrap() / 1e4;
        call.into_inner().try_next().await?;
        Err(Status::internal(format!("{}0 s", tens.ceil())))
    });
    let server = tonic::transport::Server::builder();
    tokio::spawn(server.serve_with_incoming(tell, UnixListenerStream::new(socket)));
    std::fs::remove_file(folder.path("api.binpb")).unwrap();

    let gateway = folder.gateway("--config etc,too/gateway.toml").await;
    let client = &gateway.client;
    assert_eq!(client.get("/v1/items/a?pageSize=101").await.detail(), "Must be at most 100");
    assert_eq!(client.get("/v1/items/a").await.detail(), "Internal Server Error");
    assert_eq!(
        client.with("grpc-timeout", "20000m").rest("POST /v1/items", "{}").await.detail(),
        "20 s"
    );
    assert_eq!(client.rest("POST /v1/items", "{}").await.detail(), "60 s");
    let large = json!({"name": "a".repeat(200)});
    let (answer, _) = client.both("POST /v1/items", &large.to_string(), "Create", large).await;
    assert_eq!(answer.brief(), ["content_too_large max=100"]);
    let huge = client.rest("PUT /v1/tags", " ".repeat(2_000_000)).await;
    assert_eq!(huge.brief(), ["content_too_large max=1048576"]);
}

#[tokio::test]
async fn a_flag_and_a_variable_win_over_the_file() {
    let (folder, upstream) = (Folder::new(), serve(Handlers::new(fixtures(), echo)));
    folder
        .write("a.toml", format!("{START}explain = true\nproto-names = true\nreport-only = false"));
    let flags = format!(
        "--config a.toml --upstream http://{upstream} --explain=false TONIC_ISSUES_PROTO_NAMES=no"
    );
    let gateway = folder.gateway(&flags).await;
    assert_eq!(
        gateway.client.get("/v1/items/a?pageSize=7").await.ok(),
        json!({"name": "a", "pageSize": 7})
    );
    assert_eq!(gateway.client.get("/v1/items/a?pageSize=101").await.detail(), "Too large");
    let by_flags = folder.run("openapi --descriptor-set api.binpb --explain --proto-names").await;
    assert_eq!(folder.run("openapi --config a.toml").await.output, by_flags.output);
}

#[tokio::test]
async fn every_fault_comes_at_once_with_its_line() {
    let folder = Folder::new();
    let faults = r#"lisen = "127.0.0.1:0"
max_depth = 5
body-timeout = 30
explain = "sure"
streams = "arrays"
threads = [1, 2]
translation = ["sv.toml"]
trailer-budget = 10
language = ["de", "xx"]
cors-credentials = true
error-domain = example.com
[method."routes.Routes.Creat"]
max-timeout = "1s"
max-timout = "1s"
forms = true
[tls]
cert = "a"
"#;
    folder.write("a.toml", format!("{START}{faults}"));
    let done = folder.run("gateway --config a.toml --check").await;
    let wanted = r#"error: the set-up has 15 faults:
  a.toml:3: there is no key `lisen`: did you mean `listen`?
  a.toml:4: there is no key `max_depth`: did you mean `max-depth`?
  a.toml:5: `body-timeout`: "30" will not do: write a time above zero with its unit, such as 500ms or 10s
  a.toml:6: `explain`: "sure" will not do: write true or false
  a.toml:7: `streams`: "arrays" will not do: write one of lines, array, bare
  a.toml:8: `threads`: it takes one value, and this is an array
  a.toml:9: `translation`: sv.toml does not exist
  a.toml:10: the trailer budget must be at least 1024 bytes
  a.toml:11: the language `xx` is not bundled: write one of ar, de, es, fr, it, ja, ko, nl, pl, pt, ru, sv, zh or *, or give a translation
  a.toml:12: --cors-credentials needs each origin named by --cors-origin, and no *
  a.toml:13: this is not TOML: string values must be quoted, expected literal string
  a.toml:14: no service or method is named `routes.Routes.Creat`: did you mean `routes.Routes.Create`?
  a.toml:16: a method has no key `max-timout`: did you mean `max-timeout`?
  a.toml:17: a method has no key `forms`: put it above the first table
  a.toml:18: there is no table `tls`: keys stand at the top, and the only tables are [method."NAME"]
"#;
    assert_eq!((done.code, done.errors.as_str()), (2, wanted));
    assert_eq!(folder.run("gateway --config a.toml").await.errors, wanted);
}

#[tokio::test]
async fn what_came_along_from_a_web_page_is_named() {
    let folder = Folder::new();
    folder.write("a.toml", format!("```toml\n{START}explain = 1 # a\u{a0}b\n```\n"));
    let errors = folder.run("gateway --config a.toml --check").await.errors;
    for line in [1, 5] {
        let wanted = format!("a.toml:{line}: this is a fence of Markdown: remove the line\n");
        assert!(errors.contains(&wanted) && !errors.contains("U+"), "{errors}");
    }
    for (line, wanted) in [
        ("explain\u{a0}= true", "a space that is no plain one, U+00A0"),
        ("base-path = “/api”", "a curly quote, U+201C"),
        ("base–path = '/api'", "a dash that is no plain hyphen, U+2013"),
        ("\u{200b}explain = true", "an invisible character, U+200B"),
        ("translation = 'sv\u{200b}.toml'", "an invisible character, U+200B"),
    ] {
        folder.write("a.toml", format!("{START}{line}\n"));
        let errors = folder.run("gateway --config a.toml --check").await.errors;
        let is_named = errors.contains(&format!("(the line has {wanted})"));
        assert!(errors.contains("a.toml:3: ") && is_named, "{errors}");
    }
}

#[tokio::test]
async fn files_are_read_as_editors_save_them() {
    let (folder, text) = (Folder::new(), format!("# På svenska\n{START}").replace('\n', "\r\n"));
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [text.clone().into_bytes(), format!("\u{feff}{text}").into_bytes(), utf16] {
        folder.write("a.toml", saved);
        let done = folder.run("gateway --config a.toml --check").await;
        assert!(done.code == 0 && done.output.starts_with("no faults"), "{}", done.errors);
    }
    folder.write("a.toml", b"# P\xe5 svenska");
    let refusal = "error: --config a.toml is not UTF-8: save it as UTF-8\n";
    assert_eq!(folder.run("gateway --config a.toml --check").await.errors, refusal);
}

#[cfg(unix)]
#[tokio::test]
async fn sighup_takes_a_good_file_and_leaves_a_bad_one() {
    let folder = Folder::new();
    let [one, two] = ["one", "two"]
        .map(|name| serve(Handlers::new(fixtures(), fail_with(move || Status::aborted(name)))));
    let file = |upstream, more| {
        format!("descriptor-set = 'api.binpb'\nupstream = 'http://{upstream}'\n{more}")
    };
    folder.write("a.toml", file(one, ""));
    let gateway = folder.gateway("--config a.toml").await;
    for (more, logged, served) in [
        ("explian = true", "a.toml:3: there is no key `explian`: did you mean `explain`?", "one"),
        ("threads = 3", r#""message":"reloaded""#, "two"),
    ] {
        folder.write("a.toml", file(two, more));
        gateway.signal("HUP").await;
        folder.until_logged(logged).await;
        assert_eq!(gateway.client.get("/v1/items/a").await.detail(), served);
    }
    assert!(folder.log().contains(r#"only after a restart","flag":"threads""#));
}
