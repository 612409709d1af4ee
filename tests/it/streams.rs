//! Streams over REST.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tonic::{Response, Status, body::Body};

use crate::{
    layer::one_then,
    support::{Answer, Call, brief, echo, fixtures, start, start_with},
};

/// The results of an NDJSON answer, and its closing error.
fn lines(answer: &Answer) -> (Vec<Value>, Vec<String>) {
    let (mut results, mut error) = (Vec::new(), Vec::new());
    for line in answer.text().lines() {
        assert!(error.is_empty());
        let mut line: Value = serde_json::from_str(line).unwrap();
        match line.get_mut("result") {
            Some(result) => results.push(result.take()),
            None => error = brief(&serde_json::from_value(line["error"].take()).unwrap()),
        }
    }
    (results, error)
}

#[tokio::test]
async fn successive_values_need_no_separator_and_each_gets_the_urls_fields() {
    let answer = start(fixtures(), echo)
        .rest("POST /v1/rooms/r:chat?pageSize=2", "{\"id\":1}{\n\"id\":2}\r\n\r\n{}")
        .await;
    let call = |doc| json!({"name": "r", "pageSize": 2, "doc": doc});
    assert_eq!(
        lines(&answer),
        (vec![call(json!({"id": "1"})), call(json!({"id": "2"})), call(json!({}))], vec![])
    );
    assert_eq!(answer.header("content-type"), "application/x-ndjson");
}

#[tokio::test]
async fn a_fault_in_a_later_message_closes_the_stream_with_its_index() {
    let client = start(fixtures(), echo);
    for (second, issue) in [
        (r#"{"pageSize":101}"#, "/pageSize number_too_large actual=101 max=100 message_index=1"),
        (r#"{"name":1}"#, "/name type_invalid actual='integer' expected='string' message_index=1"),
        (r#"{"name":"#, "bad_request column=9 line=2 message_index=1"),
    ] {
        let answer = client.rest("POST /v1/chat", format!("{{}}\n{second}")).await;
        assert_eq!(
            (answer.status, lines(&answer)),
            (200, (vec![json!({})], vec![issue.to_owned()]))
        );
    }
}

#[tokio::test]
async fn an_empty_stream_is_empty_and_a_fault_before_the_first_message_is_an_ordinary_error() {
    let client = start(fixtures(), echo);
    let empty = client.rest("POST /v1/chat", "\n").await;
    assert_eq!((empty.status, empty.text()), (200, ""));
    assert_eq!(client.rest("POST /v1/chat", "5").await.outcome(), (400, "type_invalid".into()));
    assert_eq!(
        client.rest("POST /v1/rooms/r:chat?pageSize=x", "").await.outcome(),
        (400, "type_invalid".into())
    );
}

#[tokio::test]
async fn server_sent_events_are_chosen_by_accept() {
    let client = start(fixtures(), |call| one_then(call, || Status::aborted("a\n\ndata: forged")));
    let answer = client.with("accept", "text/event-stream").get("/v1/watch?name=a%0Ab").await;
    assert_eq!(
        (answer.header("content-type"), answer.header("cache-control")),
        ("text/event-stream", "no-cache")
    );
    assert_eq!(
        answer.text().split('\n').collect::<Vec<_>>(),
        [
            r#"data: {"result":{"name":"a\nb"}}"#,
            "",
            "event: error",
            r#"data: {"error":{"layer":"http","issues":[{"code":"conflict","detail":"a\n\ndata: forged","path":[],"pointer":"","meta":{}}]}}"#,
            "id: end",
            "",
            "",
        ]
    );
    assert_eq!(
        client
            .with("accept", "text/event-stream;q=0")
            .get("/v1/watch")
            .await
            .header("content-type"),
        "application/x-ndjson"
    );
}

#[tokio::test]
async fn a_two_way_stream_answers_each_message_before_the_next_is_sent() {
    let client = start(fixtures(), echo);
    for http2 in [false, true] {
        let (sender, receiver) = mpsc::channel::<Result<Frame<Bytes>, Status>>(1);
        sender.send(Ok(Frame::data("{}".into()))).await.unwrap();
        let request =
            Body::new(StreamBody::new(tokio_stream::wrappers::ReceiverStream::new(receiver)));
        let mut answers =
            client.open("POST /v1/chat", request, http2).await.into_body().into_data_stream();
        assert_eq!(answers.try_next().await.unwrap().unwrap(), "{\"result\":{}}\n");
        for part in ["{\"na", "me\":\"b\"}"] {
            sender.send(Ok(Frame::data(part.into()))).await.unwrap();
        }
        assert_eq!(answers.try_next().await.unwrap().unwrap(), "{\"result\":{\"name\":\"b\"}}\n");
    }
}

#[tokio::test]
async fn the_size_limit_is_for_each_message_and_not_for_the_stream() {
    let client = start_with(fixtures(), |api| api.max_message_size(100), |g| g, echo);
    let many = "{\"name\":\"abc\"}\n".repeat(1000);
    assert_eq!(lines(&client.rest("POST /v1/chat", &many).await).0.len(), 1000);
    let answer =
        client.rest("POST /v1/chat", format!("{{}}{{\"name\":\"{}\"}}", "x".repeat(100))).await;
    assert_eq!(lines(&answer).1, ["content_too_large max=100 message_index=1"]);
}

#[tokio::test]
async fn a_client_that_does_not_read_stops_the_handler() {
    let made = Arc::new(AtomicUsize::new(0));
    let counter = made.clone();
    let client = start(fixtures(), move |call: Call| {
        let counter = counter.clone();
        async move {
            let message = call.into_inner().try_next().await?.unwrap();
            let endless = stream::repeat(message)
                .inspect(move |_| _ = counter.fetch_add(1, Ordering::Relaxed));
            Ok(Response::new(endless.map(Ok).boxed()))
        }
    });
    let _unread = client
        .open(&format!("GET /v1/watch?name={}", "x".repeat(10_000)), Body::empty(), false)
        .await;
    let mut before = 0;
    while std::mem::replace(&mut before, made.load(Ordering::Relaxed)) != before {
        // No socket buffers a hundred megabytes.
        assert!(before < 10_000);
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    assert!(before > 0);
}

#[tokio::test]
async fn a_deadline_ends_a_stream_that_has_started() {
    let client = start(fixtures(), |call: Call| async {
        Ok(Response::new(call.into_inner().chain(stream::pending()).boxed()))
    });
    let (client, request) = (client.with("grpc-timeout", "1S"), [json!({})]);
    let (rest, grpc) = tokio::join!(client.get("/v1/watch"), client.stream("Watch", &request));
    assert_eq!(lines(&rest), (vec![json!({})], vec!["gateway_timeout".into()]));
    assert_eq!((grpc.0.len(), grpc.1.unwrap().code()), (1, tonic::Code::DeadlineExceeded));
}

#[tokio::test]
async fn raw_bytes_that_fail_never_look_complete() {
    let client = start(fixtures(), |call| one_then(call, || Status::aborted("stop")));
    for http2 in [false, true] {
        let response = client.open("POST /v1/parts/a", Body::new("AB".to_owned()), http2).await;
        assert!(response.into_body().collect().await.is_err());
    }
}
