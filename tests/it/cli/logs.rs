//! The access log, and a log that nobody reads.

use std::process::Stdio;

use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::{Value, json};
use tonic::{Response, body::Body};

use super::binary::Folder;
use crate::support::{Call, Handlers, client::frame, echo, fixtures, serve};

#[tokio::test]
async fn each_call_has_one_line_with_nothing_secret_in_it() {
    let upstream = serve(Handlers::new(fixtures(), async |call: Call| {
        let is_open = call.metadata().contains_key("x-stay");
        let first = call.into_inner().try_next().await?.unwrap();
        Ok(Response::new(
            stream::iter([Ok(first)]).chain(stream::pending().take(is_open.into())).boxed(),
        ))
    }));
    let folder = Folder::new();
    let gateway = folder.before(upstream, "--access-log --log error --connect").await;
    let client = gateway.client.with("authorization", "Bearer secret");
    client.get("/v1/items/secret?tags=secret").await.ok();
    client.rest("POST /v1/items", r#"{"name":"secret","pageSize":101}"#).await;
    client.grpc("GetItem", json!({"name": "secret"})).await.unwrap();
    client
        .with("content-type", "application/json")
        .rest("POST /routes.Routes/Unrouted", "{}")
        .await
        .ok();
    client
        .with("content-type", "application/grpc-web")
        .rest("POST /routes.Routes/GetItem", frame(0, b""))
        .await;
    client.raw("GET /\",\"x\":\"\\%0A?secret HTTP/1.0\r\n\r\n").await;
    client.get(&format!("/{}", "a".repeat(60_000))).await;
    client.get("/healthz").await;
    drop(client.with("x-stay", "1").open("GET /v1/watch", Body::empty(), true).await);
    folder.until_logged("client_closed_request").await;

    let summary = |line: &str| {
        let line: Value = serde_json::from_str(line).unwrap();
        assert!(
            line["caller"].as_str().unwrap().starts_with("127.0.0.1:")
                && line["milliseconds"].is_f64()
        );
        let is_sent = line["upstream"] == upstream.to_string();
        json!([line["protocol"], line["method"], line["status"], line["code"], is_sent]).to_string()
    };
    let mut lines: Vec<_> = folder.log().lines().map(summary).collect();
    let mut wanted = [
        json!(["rest", "/routes.Routes/GetItem", 200, null, true]),
        json!(["rest", "/routes.Routes/Create", 400, "number_too_large", false]),
        json!(["grpc", "/routes.Routes/GetItem", 200, null, true]),
        json!(["connect", "/routes.Routes/Unrouted", 200, null, true]),
        json!(["grpc-web", "/routes.Routes/GetItem", 200, null, true]),
        json!(["http", "/\",\"x\":\"\\%0A", 404, "not_found", false]),
        json!(["http", format!("/{}", "a".repeat(255)), 404, "not_found", false]),
        json!(["rest", "/routes.Routes/Watch", 499, "client_closed_request", true]),
    ]
    .map(|line| line.to_string());
    lines.sort();
    wanted.sort();
    assert_eq!(lines, wanted);
    assert!(!folder.log().contains("secret"));
    let cancelled =
        r#"{method="/routes.Routes/Watch",layer="http",code="client_closed_request"} 1"#;
    assert!(client.get("/metrics").await.text().contains(cancelled));
}

#[tokio::test]
async fn a_long_url_makes_no_long_line() {
    let folder = Folder::new();
    let gateway = folder.before(serve(Handlers::new(fixtures(), echo)), "").await;
    assert_eq!(gateway.client.get(&format!("/{}", "a".repeat(60_000))).await.status, 404);
    assert!((256..600).contains(&folder.log().len()), "{}", folder.log());
}

#[tokio::test]
async fn calls_go_on_when_nobody_reads_the_log() {
    let upstream = serve(Handlers::new(fixtures(), echo));
    let (folder, flags) = (
        Folder::new(),
        format!("--descriptor-set api.binpb --upstream http://{upstream} --access-log"),
    );
    let gateway = folder.logging_to(Stdio::piped(), &flags).await;
    let requests = "GET /x HTTP/1.1\r\nhost: a\r\n\r\n".repeat(99) + "GET /x HTTP/1.0\r\n\r\n";
    for _ in 0..50 {
        assert_eq!(gateway.client.raw(&requests).await.matches(" 404 ").count(), 100);
    }
    assert_eq!(gateway.client.get("/v1/items/a").await.ok(), json!({"name": "a"}));
    let page = gateway.client.get("/metrics").await;
    let dropped =
        page.text().lines().find_map(|it| it.strip_prefix("tonic_issues_log_lines_dropped_total "));
    assert!(dropped.unwrap().parse::<u32>().unwrap() > 1000, "{dropped:?}");
}
