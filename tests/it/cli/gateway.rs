//! Calls through the standalone gateway.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use futures_util::StreamExt;
use serde_json::{Value, json};
use tonic::{Code, Status, codec::CompressionEncoding};
use tonic_issues::StatusExt;
use tonic_types::{ErrorDetails, StatusExt as _};
use tower::ServiceExt;

use super::binary::Folder;
use crate::support::{Call, Handlers, brief, client::frame, echo, fail_with, fixtures, serve};

#[tokio::test]
async fn all_four_call_kinds_pass_on_both_protocols() {
    let folder = Folder::new();
    let gateway = folder.before(serve(Handlers::new(fixtures(), echo)), "").await;
    let (client, call) = (&gateway.client, json!({"name": "a"}));

    assert_eq!(client.get("/v1/items/a").await.ok(), call);
    assert_eq!(client.get("/v1/watch?name=a").await.text(), "{\"result\":{\"name\":\"a\"}}\n");
    assert_eq!(client.rest("POST /v1/collect", call.to_string()).await.ok(), call);
    assert_eq!(client.rest("POST /v1/chat", "{} {}").await.text(), "{\"result\":{}}\n".repeat(2));
    for method in ["GetItem", "Watch", "Collect", "Chat"] {
        assert_eq!(client.grpc(method, call.clone()).await.unwrap(), call);
    }
    assert_eq!(
        client.compressing(CompressionEncoding::Gzip).grpc("GetItem", call.clone()).await.unwrap(),
        call
    );
}

#[tokio::test]
async fn a_refused_unary_request_never_reaches_the_upstream() {
    let (folder, seen) = (Folder::new(), Arc::new(AtomicUsize::new(0)));
    let counter = seen.clone();
    let upstream = Handlers::new(fixtures(), echo).map_request(move |request| {
        counter.fetch_add(1, Ordering::Relaxed);
        request
    });
    let gateway = folder.before(serve(upstream), "").await;
    let client = &gateway.client;

    let (answer, _) = client
        .both("POST /v1/items", r#"{"pageSize":101}"#, "Create", json!({"pageSize": 101}))
        .await;
    assert_eq!(answer.brief(), ["/pageSize number_too_large actual=101 max=100"]);
    assert_eq!(client.rest("POST /v1/items", "{").await.status, 400);
    assert_eq!(client.get("/v1/watch?pageSize=101").await.status, 400);
    let twice = [frame(0, b""), frame(0, &[0x10, 101])].concat();
    assert_eq!(client.frames("/routes.Routes/Create", twice).await.outcome().1, "bad_request");
    let escaped = client.frames("/routes.Routes/%43reate", frame(0, &[0x10, 101])).await;
    assert_eq!(escaped.outcome().1, "not_implemented");
    assert_eq!(seen.load(Ordering::Relaxed), 0);

    client.rest("POST /v1/items", "{}").await.ok();
    assert_eq!(seen.load(Ordering::Relaxed), 1);
}

#[tokio::test]
async fn a_bad_message_in_a_stream_fails_the_call_with_its_index() {
    let folder = Folder::new();
    let gateway = folder
        .before(serve(Handlers::new(fixtures(), fail_with(|| Status::aborted("all read")))), "")
        .await;
    let wanted = ["/pageSize number_too_large actual=101 max=100 message_index=1"];

    assert_eq!(
        gateway.client.rest("POST /v1/collect", r#"{} {"pageSize":101}"#).await.brief(),
        wanted
    );
    let (_, status) =
        gateway.client.stream("Collect", &[json!({}), json!({"pageSize": 101})]).await;
    assert_eq!(brief(&status.unwrap().issues()), wanted);
}

#[tokio::test]
async fn a_bad_message_ends_a_two_way_stream_that_has_begun_to_answer() {
    let folder = Folder::new();
    let gateway = folder.before(serve(Handlers::new(fixtures(), echo)), "").await;
    let (sender, lines) = tokio::sync::mpsc::channel(2);
    let lines = tokio_stream::wrappers::ReceiverStream::new(lines);
    let frames = lines.map(|line: &'static str| {
        Ok::<_, Status>(http_body::Frame::data(bytes::Bytes::from(line)))
    });
    sender.send("{}").await.unwrap();
    let body = tonic::body::Body::new(http_body_util::StreamBody::new(frames));
    let response = gateway.client.open("POST /v1/chat", body, true).await;

    sender.send(r#"{"pageSize":101}"#).await.unwrap();
    let answer = crate::support::Answer::read(response).await;
    let last: Value = serde_json::from_str(answer.text().lines().last().unwrap()).unwrap();
    assert_eq!(last["error"]["issues"][0]["pointer"], "/pageSize");
}

#[tokio::test]
async fn the_upstreams_own_errors_become_envelopes() {
    let folder = Folder::new();
    let handle = |mut call: Call| async move {
        let request = call.get_mut().next().await.unwrap()?;
        let violation =
            |field: &str| ErrorDetails::with_bad_request_violation(field, "Unknown author");
        match request.get_field_by_name("name").unwrap().as_str().unwrap() {
            "field" => Err(Status::with_error_details(
                Code::InvalidArgument,
                "no",
                violation("doc.co_authors[1]"),
            )),
            "huge" => Err(Status::not_found("x".repeat(100_000))),
            "slow" => std::future::pending().await,
            _ => Err(Status::internal("password=hunter2")),
        }
    };
    let gateway = folder.before(serve(Handlers::new(fixtures(), handle)), "").await;
    let client = &gateway.client;

    let (answer, _) =
        client.both("GET /v1/items/field", "", "GetItem", json!({"name": "field"})).await;
    assert_eq!(answer.brief(), ["/doc/coAuthors/1 value_invalid"]);
    assert_eq!(
        client.both("GET /v1/items/huge", "", "GetItem", json!({"name": "huge"})).await.0.status,
        404
    );
    assert_eq!(
        client.with("grpc-timeout", "50m").get("/v1/items/slow").await.outcome(),
        (504, "gateway_timeout".into())
    );

    let answer = client.get("/v1/items/other").await;
    assert_eq!((answer.status, answer.detail()), (500, "Internal Server Error".into()));
    let last: Value = serde_json::from_str(folder.log().lines().last().unwrap()).unwrap();
    assert_eq!(
        (&last["cause"], &last["error_id"]),
        (&json!("password=hunter2"), &answer.envelope().first().meta()["error_id"])
    );
}

#[tokio::test]
async fn trace_headers_and_the_callers_address_are_passed_on() {
    let folder = Folder::new();
    let handle = |call: Call| async move {
        let names =
            ["traceparent", "tracestate", "x-b3-traceid", "x-forwarded-for", "grpc-timeout"];
        Err(Status::not_found(
            names.map(|name| call.metadata().get(name).unwrap().to_str().unwrap()).join(" "),
        ))
    };
    let gateway = folder.before(serve(Handlers::new(fixtures(), handle)), "").await;
    let client = gateway
        .client
        .with("traceparent", "00-ab-cd-01")
        .with("tracestate", "a=1")
        .with("x-b3-traceid", "ab");
    let (answer, _) = client
        .with("x-forwarded-for", "192.0.2.1")
        .both("GET /v1/items/a", "", "GetItem", json!({"name": "a"}))
        .await;
    assert_eq!(answer.detail(), "00-ab-cd-01 a=1 ab 192.0.2.1, 127.0.0.1 30000m");
}

#[tokio::test]
async fn settings_come_from_flags_and_from_the_environment() {
    let (folder, upstream) = (Folder::new(), serve(Handlers::new(fixtures(), echo)));
    folder.write("sv.toml", "\u{feff}[contract]\r\nnumber_too_large = \"Högst {max}\"\r\n");
    let flags = "--proto-names TONIC_ISSUES_IGNORE_UNKNOWN_FIELDS=1 TONIC_ISSUES_PRINT_DEFAULTS=false \
                 TONIC_ISSUES_ERROR_FORMAT=flat --max-message-size 64 --translation sv.toml --serve-unannotated \
                 --serve-openapi /openapi.json";
    let gateway = folder.before(upstream, flags).await;
    let client = gateway.client.with("accept-language", "sv");

    assert_eq!(
        client.rest("POST /routes.Routes/Unrouted", r#"{"pageSize":1,"x":1}"#).await.text(),
        r#"{"page_size":1}"#
    );
    assert!(
        client
            .get("/v1/items/a?pageSize=101")
            .await
            .text()
            .contains(r#"{"field":"page_size","message":"Högst 100"}"#)
    );
    assert!(
        client.rest("POST /v1/items", " ".repeat(65)).await.text().contains("Content Too Large")
    );
    assert_eq!(client.get("/openapi.json").await.ok()["openapi"], "3.1.0");
}

#[tokio::test]
async fn cors_and_compression_apply_to_answers_and_to_errors_and_leave_streams_alone() {
    let folder = Folder::new();
    let upstream = serve(Handlers::new(fixtures(), echo));
    let gateway = folder.before(upstream, "--cors-origin https://App.example/ --compress").await;
    let page = gateway.client.with("origin", "https://app.example").with("accept-encoding", "gzip");
    let long = "a".repeat(100);

    let preflight =
        page.with("access-control-request-method", "PATCH").rest("OPTIONS /v1/docs/1", "").await;
    assert_eq!(preflight.header("access-control-allow-methods"), "PATCH");
    for (path, encoding) in [
        (format!("/v1/items/{long}"), "gzip"),
        ("/nowhere".into(), "gzip"),
        (format!("/v1/watch?name={long}"), ""),
    ] {
        let answer = page.get(&path).await;
        assert_eq!(
            (answer.header("access-control-allow-origin"), answer.header("content-encoding")),
            ("https://app.example", encoding)
        );
    }
    let stranger = gateway.client.with("origin", "https://other.example").get("/v1/items/a").await;
    assert_eq!(stranger.header("access-control-allow-origin"), "");
    assert!(page.grpc("GetItem", json!({"name": long})).await.is_ok());
}

#[tokio::test]
async fn the_browser_layers_refuse_no_call_after_it_has_run_and_swallow_none() {
    let folder = Folder::new();
    let flags = "--compress --cors-origin https://app.example.com";
    let gateway = folder.before(serve(Handlers::new(fixtures(), echo)), flags).await;
    for encodings in ["br, identity;q=0", "br, *; q=0.0", "identity;q=0,gzip;q=0"] {
        let answer = gateway.client.with("accept-encoding", encodings).get("/v1/items/a").await;
        assert_eq!(answer.ok(), json!({"name": "a"}), "{encodings}");
    }
    let page = gateway.client.with("origin", "https://app.example.com");
    let answer = page.rest("OPTIONS /v1/anyhow?name=a", "").await;
    assert_eq!(answer.ok(), json!({"name": "a"}));
    assert_eq!(answer.header("access-control-allow-origin"), "https://app.example.com");
    let preflight =
        page.with("access-control-request-method", "PUT").rest("OPTIONS /v1/anyhow", "").await;
    assert_eq!((preflight.header("access-control-allow-methods"), preflight.text()), ("PUT", ""));
}

#[tokio::test]
async fn cors_takes_none_of_the_room_of_a_grpc_failure() {
    let folder = Folder::new();
    let flags = "--cors-origin https://app.example.com --cors-credentials";
    let gateway = folder.before(serve(Handlers::new(fixtures(), echo)), flags).await;
    let too_short = crate::support::client::field(5, b"\x0a\x01a");
    let request = crate::support::client::field(3, &too_short.repeat(100));
    let answer = gateway.client.frames("/routes.Routes/Create", frame(0, &request)).await;
    assert!(answer.envelope().omitted() > 0);
    assert!(answer.headers.keys().all(|name| !name.as_str().starts_with("access-control")));
    assert!(crate::support::client::block_size(&answer.headers) + 42 <= 8192);
}
