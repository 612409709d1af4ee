//! What a handler or a caller would lose without a word.

use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tonic::{Code, Response, Status, metadata::MetadataValue};
use tonic_issues::{Envelope, IntoEnvelope, ResultExt, StatusExt, domain, http};
use tonic_types::{ErrorDetails, StatusExt as _};

use crate::support::{
    Call, brief, client::frame, fail_with, fixtures, logs::Logs, server::Reply, start, start_with,
};

const REFUSAL: &str = "/pageSize number_too_large actual=101 max=100 message_index=1";

fn good_bad_good() -> [Value; 3] {
    [json!({"name": "a"}), json!({"pageSize": 101}), json!({"name": "c"})]
}

/// Reads as `while let Ok(Some(message))` does, and then ends as the header `x-then` says.
async fn swallow(call: Call) -> Reply {
    let then = call.metadata().get("x-then").unwrap().to_str().unwrap().to_owned();
    let mut messages = call.into_inner();
    let mut read = Vec::new();
    while let Some(Ok(message)) = messages.next().await {
        read.push(Ok(message));
    }
    match then.as_str() {
        "answer" => Ok(Response::new(stream::iter(read).take(1).boxed())),
        "ok" => Err(Status::ok("")),
        "status" => Err(Status::aborted("The stream was short")),
        "issue" => Err(domain::INVALID.into()),
        _ => panic!("the stream was short"),
    }
}

#[tokio::test]
async fn a_refusal_fails_the_call_whatever_the_handler_returns() {
    let logs = Logs::capture();
    let server = start_with(fixtures(), |api| api, |gateway| gateway.connect(true), swallow);
    let lines = good_bad_good().map(|message| message.to_string());
    for then in ["answer", "ok", "status", "issue", "panic"] {
        let client = server.with("x-then", then);
        let (messages, failure) = client.stream("Collect", &good_bad_good()).await;
        assert_eq!((messages.len(), brief(&failure.unwrap().issues())), (0, vec![REFUSAL.into()]));
        let events = logs.take();
        let failed: Vec<_> =
            events.iter().filter(|event| event["message"] == "call failed").collect();
        assert_eq!((failed.len(), &failed[0]["codes"]), (1, &json!("number_too_large")), "{then}");

        assert_eq!(client.rest("POST /v1/collect", lines.join("\n")).await.brief(), [REFUSAL]);

        let frames: Vec<u8> = lines.iter().flat_map(|line| frame(0, line.as_bytes())).collect();
        let connect = client.with("content-type", "application/connect+json");
        let answer = connect.rest("POST /routes.Routes/Collect", frames).await;
        assert!(String::from_utf8_lossy(&answer.body).contains("number_too_large"), "{then}");
        logs.take();
    }
    let (_, failure) = server.with("x-then", "answer").stream("Collect", &[json!({})]).await;
    assert!(failure.is_none());
}

#[tokio::test]
async fn a_two_way_stream_sends_its_earlier_answers_and_then_the_refusal() {
    let until_an_error = async |call: Call| {
        let good = call.into_inner().take_while(|message| std::future::ready(message.is_ok()));
        Ok(Response::new(good.boxed()))
    };
    let client = start(fixtures(), until_an_error);
    let (messages, failure) = client.stream("Chat", &good_bad_good()).await;
    assert_eq!(messages, [json!({"name": "a"})]);
    assert_eq!(brief(&failure.unwrap().issues()), [REFUSAL]);

    let too_large = [json!({"name": "a"}), json!({"name": "x".repeat(5 << 20)})];
    let (_, failure) = client.stream("Chat", &too_large).await;
    assert!(failure.unwrap().issues().has(http::CONTENT_TOO_LARGE));
}

#[derive(Debug, thiserror::Error, IntoEnvelope)]
#[error(transparent)]
#[issue(transparent)]
struct Wrapper(Status);

#[tokio::test]
async fn a_status_in_an_envelope_is_sent_as_if_it_had_been_returned_directly() {
    let details = ErrorDetails::with_help_link("Help", "https://example.com");
    let statuses = [
        Status::with_error_details(Code::AlreadyExists, "Taken", details),
        Status::with_details(Code::OutOfRange, "Past the end", r#"{"code":1}"#.into()),
        Status::aborted("No").with_issues(http::CONFLICT.at("name")),
    ];
    for mut status in statuses {
        status.metadata_mut().insert("x-known-leader", "b".parse().unwrap());
        let sent = async |status: Status| {
            let client = start(fixtures(), fail_with(move || status.clone()));
            let mut answer = client.frames("/routes.Routes/Create", frame(0, b"")).await;
            answer.headers.remove("date");
            answer.headers
        };
        let direct = sent(status.clone()).await;
        assert_eq!(direct["x-known-leader"], "b");
        assert_eq!(sent(Wrapper(status.clone()).into()).await, direct);
        assert_eq!(sent(Envelope::from(status.clone()).into()).await, direct);

        let moved = Err::<(), _>(Envelope::from(status)).or_issues_at("doc").unwrap_err();
        let moved = Status::from_header_map(&sent(moved.into()).await).unwrap();
        assert!(moved.metadata().contains_key("x-known-leader"));
        assert!(moved.issues().first().pointer().starts_with("/doc"));
    }
}

fn with_state(mut status: Status, bytes: usize) -> Status {
    status.metadata_mut().insert_bin("x-state-bin", MetadataValue::from_bytes(&vec![7; bytes]));
    status
}

#[tokio::test]
async fn large_metadata_is_kept_if_it_can_be_and_else_logged() {
    let logs = Logs::capture();
    let left_out = || -> Vec<Value> {
        let events = logs.take().into_iter();
        events.map(|mut event| event["left_out"].take()).filter(Value::is_string).collect()
    };

    let client = start(fixtures(), fail_with(|| with_state(Status::aborted("Moved"), 5800)));
    let (_, status) = client.both("POST /v1/items", "", "Create", json!({})).await;
    assert_eq!(status.metadata().get_bin("x-state-bin").unwrap().to_bytes().unwrap().len(), 5800);
    assert_eq!(status.issues().to_string(), "http: Moved (conflict)");
    assert_eq!(left_out(), [""; 0]);

    let with_an_issue = || with_state(Status::aborted("Moved"), 5800).with_issues(domain::UNIQUE);
    for make in [with_an_issue, || with_state(Status::aborted("Moved"), 9000)] {
        let client = start(fixtures(), fail_with(make));
        for _ in 0..2 {
            let status = client.grpc("Create", json!({})).await.unwrap_err();
            assert!(!status.metadata().contains_key("x-state-bin"));
        }
        assert_eq!(left_out(), ["the metadata x-state-bin"]);
    }

    let roomy = |api: tonic_issues::ApiBuilder| api.trailer_budget(12_000);
    let client = start_with(fixtures(), roomy, |gateway| gateway, fail_with(with_an_issue));
    let status = client.grpc("Create", json!({})).await.unwrap_err();
    assert!(status.metadata().contains_key("x-state-bin"));
    assert!(status.issues().has(domain::UNIQUE));
}

#[tokio::test]
async fn a_text_for_callers_is_not_taken_for_a_network_error() {
    let client =
        start(fixtures(), fail_with(|| Status::unavailable("Restarting, please reconnect")));
    let status = client.grpc("Create", json!({})).await.unwrap_err();
    assert_eq!(status.message(), "Restarting, please reconnect");
}

#[tokio::test]
async fn with_explain_a_masked_message_has_the_error_id() {
    let explain = |api: tonic_issues::ApiBuilder| api.explain(true);
    let client = start_with(fixtures(), explain, |it| it, fail_with(|| Status::internal("x")));
    let status = client.grpc("Create", json!({})).await.unwrap_err();
    let issues = status.issues();
    let (detail, id) =
        (issues.first().detail(), issues.first().meta()["error_id"].as_str().unwrap());
    assert_eq!(status.message(), format!("{detail} (error id {id})"));

    // A relay has nothing more to hide.
    let message = status.message().to_owned();
    let relay = start(fixtures(), fail_with(move || status.clone()));
    assert_eq!(relay.grpc("Create", json!({})).await.unwrap_err().message(), message);
}
