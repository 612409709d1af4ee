//! What a status from a server without the layer, or a client written for one, relies on.

use futures_util::{StreamExt, stream};
use prost::Message;
use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tonic::{Code, Response, Status};
use tonic_issues::{Api, GatewayLayer, IssuesLayer, StatusExt};
use tonic_types::pb;
use tower::ServiceBuilder;

use crate::{
    status::detail_types,
    support::{
        Call, Client, Handlers,
        client::{block_size, field, frame},
        compile, echo, fail_with, fixtures,
        logs::Logs,
        serve, start, start_with,
    },
};

fn schema() -> Vec<u8> {
    compile(
        r#"service S {
            rpc Call(M) returns (M) { option (google.api.http) = {post: "/call", body: "*"}; }
            rpc List(M) returns (stream M) { option (google.api.http) = {get: "/list"}; }
        }
        message M { string name = 1 [(buf.validate.field).string.max_len = 2]; }"#,
    )
}

#[tokio::test]
async fn the_handlers_details_come_first_and_in_their_order() {
    let any = |name: &str, value| prost_types::Any {
        type_url: format!("type.googleapis.com/{name}"),
        value,
    };
    let retry = pb::RetryInfo { retry_delay: Some(prost_types::Duration { seconds: 2, nanos: 0 }) };
    let details = vec![
        any("flow.Started", field(1, b"run")),
        any("google.rpc.RetryInfo", retry.encode_to_vec()),
        any("flow.Other", Vec::new()),
    ];
    let sent = pb::Status { code: 6, message: "Started".into(), details };
    let status = Status::with_details(Code::AlreadyExists, "Started", sent.encode_to_vec().into());
    let client = start(fixtures(), fail_with(move || status.clone()));
    let (_, status) = client.both("POST /v1/items", "", "Create", json!({})).await;
    assert_eq!(pb::Status::decode(status.details()).unwrap().details[..3], sent.details);
    assert_eq!(detail_types(&status)[3..], ["Envelope", "ErrorInfo"]);
}

#[tokio::test]
async fn a_long_message_is_cut_only_as_far_as_it_must_be() {
    for (words, least) in [(600, 2999), (6000, 3000)] {
        let message = "word ".repeat(words).trim().to_owned();
        let client = start(&schema(), fail_with(move || Status::not_found(&message)));
        let (_, status) = client.both("POST /call", "", "Call", json!({})).await;
        assert!(status.message().len() >= least, "{}", status.message().len());
        assert_eq!(status.message().ends_with('…'), words > 600);
        let size = block_size(&client.frames("/t.S/Call", frame(0, b"")).await.headers);
        assert!((7800..=8192).contains(&size), "{size}");
    }
}

#[tokio::test]
async fn a_message_over_the_limit_is_refused_in_grpc_gos_words() {
    let client = start_with(&schema(), |api| api.max_message_size(10), |it| it, echo);
    let large = json!({"name": "a".repeat(20)});
    let (_, status) = client.both("POST /call", &large.to_string(), "Call", large).await;
    assert_eq!(status.code(), Code::ResourceExhausted);
    assert_eq!(status.message(), "grpc: received message larger than max (the limit is 10 bytes)");
    assert!(status.issues().has("content_too_large"));
}

#[tokio::test]
async fn another_librarys_size_limit_invites_no_retry() {
    for (words, status, issue) in [
        ("SERVER: Received message larger than max (9 vs. 4)", 413, "content_too_large max=4"),
        (
            "grpc: received message after decompression larger than max 4",
            413,
            "content_too_large max=4",
        ),
        (
            "received metadata size exceeds hard limit (9 vs. 4)",
            431,
            "request_header_fields_too_large",
        ),
    ] {
        let refuse = move || Status::resource_exhausted(words);
        let answer = start(&schema(), fail_with(refuse)).rest("POST /call", "").await;
        assert_eq!((answer.status, answer.brief()), (status, vec![issue.into()]));
    }
}

#[tokio::test]
async fn a_refused_grpc_web_request_leaves_its_connection_open() {
    let set = schema();
    let api = Api::builder(&*set).build().unwrap();
    let stack =
        ServiceBuilder::new().layer(tonic_web::GrpcWebLayer::new()).layer(IssuesLayer::new(&api));
    let mut socket =
        TcpStream::connect(serve(stack.service(Handlers::new(&set, echo)))).await.unwrap();
    for _ in 0..3 {
        let head = "POST /t.S/Call HTTP/1.1\r\nhost: a\r\ncontent-type: application/grpc-web\r\n\
            transfer-encoding: chunked\r\n\r\na\r\n";
        let start = [head.as_bytes(), &frame(0, &field(1, b"abc")), b"\r\n"].concat();
        socket.write_all(&start).await.unwrap();
        let mut answer = Vec::new();
        while !String::from_utf8_lossy(&answer).contains("grpc-status: 3") {
            assert_ne!(socket.read_buf(&mut answer).await.unwrap(), 0, "the connection was closed");
        }
        socket.write_all(b"0\r\n\r\n").await.unwrap();
    }
}

#[tokio::test]
async fn a_stream_that_fails_within_two_layers_is_logged_once() {
    let (set, logs) = (schema(), Logs::capture());
    let api = Api::builder(&*set).build().unwrap();
    let handlers = Handlers::new(&set, async |call: Call| {
        let failure = stream::iter([Err(Status::not_found(""))]);
        Ok(Response::new(call.into_inner().chain(failure).boxed()))
    });
    let stack = ServiceBuilder::new()
        .layer(GatewayLayer::new(&api))
        .layer(IssuesLayer::new(&api))
        .layer(IssuesLayer::new(&api));
    let client = Client::new(serve(stack.service(handlers)), &set);
    assert_eq!(client.stream("List", &[json!({})]).await.1.unwrap().code(), Code::NotFound);
    assert!(client.get("/list").await.text().contains("not_found"));
    assert_eq!(logs.take().iter().filter(|it| it["message"] == "call failed").count(), 2);
}

#[tokio::test]
async fn a_stream_says_that_its_form_depends_on_accept() {
    assert_eq!(start(&schema(), echo).get("/list").await.header("vary"), "accept");
}
