//! What a caller, a hook and a span see of a call that passes through several of our parts.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use futures_util::StreamExt;
use serde_json::json;
use tonic::{Code, Response, Status};
use tonic_issues::{Api, ApiBuilder, GatewayLayer, IssuesLayer, StatusExt};
use tower::ServiceBuilder;

use crate::support::{
    Call, Client, Handlers, client::frame, compile, echo, fail_with, fixtures, logs::Logs, serve,
    start, start_with,
};

fn connect(gateway: GatewayLayer) -> GatewayLayer {
    gateway.connect(true)
}

#[tokio::test]
async fn a_timeout_between_the_two_layers_ends_one_call_in_the_callers_language() {
    let endings = Arc::new(Mutex::new(Vec::new()));
    let record = endings.clone();
    let with_a_hook = Api::builder(fixtures()).language("de").on_call(move |_| {
        let record = record.clone();
        move |failure| record.lock().unwrap().push(failure.unwrap().first().code().to_owned())
    });
    for builder in [with_a_hook, Api::builder(fixtures()).language("de")] {
        let api = builder.build().unwrap();
        let stack = ServiceBuilder::new()
            .layer(GatewayLayer::new(&api))
            .timeout(Duration::from_millis(20))
            .layer(IssuesLayer::new(&api));
        let never = Handlers::new(fixtures(), |_| std::future::pending());
        let client = Client::new(serve(stack.service(never)), fixtures());
        let german = client.with("accept-language", "de");
        let (answer, _) = german.both("POST /v1/items", "", "Create", json!({})).await;
        assert_eq!(answer.header("content-language"), "de");
    }
    assert_eq!(*endings.lock().unwrap(), ["gateway_timeout"; 2]);
}

#[tokio::test]
async fn an_event_inside_a_response_stream_has_the_calls_span() {
    let logs = Logs::capture();
    let logging = async |call: Call| {
        let note = |_: &_| tracing::info!(target: "tonic_issues", "a message");
        Ok(Response::new(call.into_inner().inspect(note).boxed()))
    };
    let client = start_with(fixtures(), |api| api.spans(true), connect, logging);
    client.grpc("Watch", json!({})).await.unwrap();
    assert_eq!(logs.take_spans()[0]["rpc.method"], "routes.Routes/Watch");
}

#[tokio::test]
async fn a_connect_calls_span_follows_connects_conventions() {
    let logs = Logs::capture();
    let spans = |api: ApiBuilder| {
        api.spans(true).on_call(|_| |_| tracing::info!(target: "tonic_issues", "ended"))
    };
    let client = start_with(fixtures(), spans, connect, fail_with(|| Status::cancelled("")));
    client.with("content-type", "application/json").rest("POST /routes.Routes/Create", "{}").await;
    let span = logs.take_spans().pop().unwrap();
    assert_eq!(span["rpc.system.name"], "connectrpc");
    assert_eq!(span["rpc.response.status_code"], "canceled");
}

#[tokio::test]
async fn a_translated_connect_failure_says_its_language() {
    let client = start_with(fixtures(), |api| api.language("de"), connect, echo);
    let (german, bad) = (client.with("accept-language", "de"), r#"{"pageSize":101}"#);
    let unary = german.with("content-type", "application/json");
    let stream = german.with("content-type", "application/connect+json");
    for answer in [
        unary.rest("POST /routes.Routes/Create", bad).await,
        stream.rest("POST /routes.Routes/Watch", frame(0, bad.as_bytes())).await,
    ] {
        assert_eq!(
            (answer.header("vary"), answer.header("content-language")),
            ("accept-language", "de")
        );
    }
}

#[tokio::test]
async fn metadata_with_one_of_connects_names_crosses_in_neither_direction() {
    let tell = async |call: Call| {
        let names = call.metadata().as_ref().keys().map(|name| name.as_str());
        let mut status =
            Status::aborted(names.filter(|name| name.contains("nnect")).collect::<String>());
        status.metadata_mut().insert("connect-content-encoding", "gzip".parse().unwrap());
        status.metadata_mut().insert("x-connect", "kept".parse().unwrap());
        Err(status)
    };
    let client = start_with(fixtures(), |api| api, connect, tell);
    let client = client
        .with("connect-protocol-version", "1")
        .with("connect-own", "a")
        .with("x-connect", "a");

    let unary = client.with("content-type", "application/json");
    let answer = unary.rest("POST /routes.Routes/Create", "{}").await;
    assert!(answer.text().contains(r#""message":"x-connect""#), "{}", answer.text());
    assert_eq!(
        (answer.header("connect-content-encoding"), answer.header("x-connect")),
        ("", "kept")
    );

    let stream = client.with("content-type", "application/connect+json");
    let answer = stream.rest("POST /routes.Routes/Watch", frame(0, b"{}")).await;
    let end = String::from_utf8_lossy(&answer.body);
    assert!(end.contains(r#""x-connect":["kept"]"#) && !end.contains("connect-content-encoding"));
}

#[tokio::test]
async fn a_response_over_the_servers_own_limit_is_the_servers_fault() {
    for (code, message) in [
        (Code::ResourceExhausted, "Sent message larger than max (2000 vs. 1000)"),
        (Code::ResourceExhausted, "trying to send message larger than max (2000 vs. 1000)"),
        (Code::ResourceExhausted, "Attempted to send message with a size larger than 1000"),
        (Code::OutOfRange, "Error, encoded message length too large: found 2000 bytes"),
    ] {
        let client = start(fixtures(), fail_with(move || Status::new(code, message)));
        let (answer, status) = client.both("POST /v1/items", "", "Create", json!({})).await;
        assert_eq!(answer.outcome(), (500, "internal_server_error".into()));
        assert_eq!((status.code(), status.message()), (code, message));
        assert_eq!(status.issues().retry_after(), None);
    }
}

#[test]
fn a_bad_rule_in_a_response_does_not_stop_a_strict_server() {
    let set = compile(
        r#"service S { rpc Call(In) returns (Out); }
        message In {}
        message Out { string a = 1 [(buf.validate.field).string.pattern = "("]; }"#,
    );
    let logs = Logs::capture();
    assert!(Api::builder(set).strict(true).build().is_ok());
    assert!(logs.take()[0]["message"].as_str().unwrap().starts_with("some rules are left out"));
}
