use futures_util::{StreamExt, stream};
use http_body_util::{BodyExt, StreamBody};
use serde_json::json;
use tonic::{Response, Status, body::Body};

use super::{echoing, envelope, frames, outcome, post, schema};
use crate::support::{
    Call, brief,
    client::{field, frame, gzip},
    echo, start_with,
};

const JSON: &[u8] = br#"{"name":"ab"}"#;

#[tokio::test]
async fn a_unary_call_takes_either_codec_plain_or_compressed() {
    let (client, binary) = (echoing(), field(1, b"ab"));
    for (codec, message) in [("json", JSON), ("proto", &binary)] {
        let plain = post(&client, "Get", codec, message).await;
        assert_eq!((plain.status, &*plain.body), (200, message));
        assert_eq!(plain.header("content-type"), format!("application/{codec}"));
        let client = client.with("content-encoding", "gzip");
        assert_eq!(post(&client, "Get", codec, gzip(message)).await.body, message);
    }
}

#[tokio::test]
async fn a_get_has_its_message_in_the_query() {
    let client = echoing();
    let get = async |query| client.get(&format!("/t.S/Get?{query}")).await.body;
    assert_eq!(get("encoding=json&message=%7B%22name%22:%22ab%22%7D").await, JSON);
    for padding in ["", "%3D%3D"] {
        let query = format!("/t.S/Get?connect=v1&base64=1&encoding=proto&message=CgJhYg{padding}");
        assert_eq!(client.get(&query).await.body, field(1, b"ab"));
    }
}

#[tokio::test]
async fn unknown_fields_are_skipped_and_all_other_faults_come_at_once() {
    let client = echoing();
    assert_eq!(post(&client, "Get", "json", r#"{"name":"ab","new":1}"#).await.body, JSON);
    let refused = post(&client, "Get", "json", r#"{"name":"a","count":true}"#).await;
    assert_eq!(
        brief(&envelope(&refused)),
        [
            "/name string_too_short actual=1 min=2",
            "/count type_invalid actual='boolean' expected='integer'"
        ]
    );
}

#[tokio::test]
async fn a_stream_answers_each_message_as_it_comes_and_ends_with_the_failure() {
    let client = echoing().with("content-type", "application/connect+json");
    let (send, receive) = tokio::sync::mpsc::channel::<Vec<u8>>(1);
    let chunks = tokio_stream::wrappers::ReceiverStream::new(receive)
        .map(|chunk| Ok::<_, Status>(http_body::Frame::data(bytes::Bytes::from(chunk))));
    let mut body = client.open("POST /t.S/Chat", Body::new(StreamBody::new(chunks)), true).await;

    send.send(frame(0, JSON)).await.unwrap();
    assert_eq!(body.frame().await.unwrap().unwrap().into_data().unwrap(), frame(0, JSON));
    send.send(frame(0, b"{}")).await.unwrap();
    let rest = crate::support::Answer::read(body).await;
    assert_eq!(brief(&envelope(&rest)), ["/name string_too_short actual=0 message_index=1 min=2"]);
}

#[tokio::test]
async fn metadata_crosses_both_ways_and_the_timeout_becomes_grpcs() {
    let client = start_with(
        &schema(),
        |api| api,
        |it| it.connect(true),
        async |call: Call| {
            let seen = call.metadata().clone();
            assert!(seen.get("connect-timeout-ms").is_none());
            let mut last = Status::ok("");
            last.metadata_mut().insert("after", seen.get("grpc-timeout").unwrap().clone());
            let mut response =
                Response::new(call.into_inner().chain(stream::iter([Err(last)])).boxed());
            response.metadata_mut().insert("before", seen.get("mine").unwrap().clone());
            Ok(response)
        },
    );
    let client = client.with("mine", "x").with("connect-timeout-ms", "15000");
    let unary = post(&client, "Get", "json", JSON).await;
    assert_eq!([unary.header("before"), unary.header("trailer-after")], ["x", "15000m"]);

    let stream = post(&client, "Chat", "connect+json", frame(0, JSON)).await;
    let end = json!({"metadata": {"after": ["15000m"]}}).to_string();
    assert_eq!(stream.header("before"), "x");
    assert_eq!(frames(&stream.body), [(0, JSON), (2, end.as_bytes())]);
}

#[tokio::test]
async fn a_call_past_its_deadline_says_so() {
    let client =
        start_with(&schema(), |api| api, |it| it.connect(true), |_| std::future::pending());
    let late = post(&client.with("connect-timeout-ms", "20"), "Get", "json", JSON).await;
    assert_eq!(outcome(&late), "504 deadline_exceeded gateway_timeout");
}

#[tokio::test]
async fn a_path_that_rest_has_too_is_connect_only_if_the_request_says_so() {
    for is_on in [false, true] {
        let unannotated = |api: tonic_issues::ApiBuilder| api.serve_unannotated(true);
        let client = start_with(&schema(), unannotated, |it| it.connect(is_on), echo);
        assert_eq!(
            post(&client, "Get", "json", "{}").await.outcome(),
            (400, "string_too_short".into())
        );

        let client = client.with("connect-protocol-version", "1");
        assert_eq!(post(&client, "Get", "json", JSON).await.body, JSON);
        let refused = post(&client, "Get", "json", "{}").await;
        assert_eq!(outcome(&refused), "400 invalid_argument string_too_short");
        assert_eq!(client.rest("POST /call", "{}").await.outcome().1, "string_too_short");
    }
}
