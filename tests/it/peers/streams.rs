use std::time::Duration;

use futures_util::{StreamExt, stream};
use http_body_util::BodyExt;
use tonic::{Response, Status, body::Body};
use tonic_issues::{Api, Format, GatewayLayer, Streams};
use tower::{Layer, ServiceExt};

use super::echoing;
use crate::support::{Call, Handlers, fixtures, server::Reply, start_with};

async fn broken(call: Call) -> Reply {
    Ok(Response::new(
        call.into_inner().chain(stream::iter([Err(Status::not_found("Gone"))])).boxed(),
    ))
}

#[tokio::test]
async fn a_stream_can_be_one_array_or_bare_lines_in_both_directions() {
    let (array, bare) =
        (echoing(|it| it.streams(Streams::Array)), echoing(|it| it.streams(Streams::Bare)));
    let two = r#" [ {"name":"a,]"} , {} ] "#;
    let answer = array.rest("POST /v1/chat", two).await;
    assert_eq!(
        (answer.header("content-type"), answer.text()),
        ("application/json", r#"[{"name":"a,]"},{}]"#)
    );
    assert_eq!(array.rest("POST /v1/chat", "[]").await.text(), "[]");
    assert_eq!(bare.rest("POST /v1/chat", two).await.text(), "{\"name\":\"a,]\"}\n{}\n");
    assert_eq!(bare.rest("POST /v1/chat", "{} {}").await.text(), "{}\n{}\n");
    assert_eq!(echoing(|it| it).get("/v1/watch?$alt=json").await.text(), "[{}]");

    for (body, why) in [
        ("[{}", "not closed"),
        ("[{},", "not closed"),
        ("[{} {}]", "expected `,`"),
        ("[{}] {}", "more after"),
        ("[{},]", "not valid JSON"),
    ] {
        let answer = array.rest("POST /v1/chat", body).await;
        assert!(answer.text().contains(why), "{body}: {answer:?}");
    }
}

#[tokio::test]
async fn a_broken_stream_never_looks_complete() {
    let client = |form| {
        start_with(
            fixtures(),
            |api| api,
            |it| it.streams(form).error_format(Format::Status),
            broken,
        )
    };
    let array = client(Streams::Array).get("/v1/watch").await;
    assert!(array.text().starts_with(r#"[{},{"error":{"code":5,"message":"Gone""#), "{array:?}");
    assert!(serde_json::from_slice::<serde_json::Value>(&array.body).is_err());

    let bare = client(Streams::Bare).raw("GET /v1/watch HTTP/1.1\r\nhost: a\r\n\r\n").await;
    assert!(bare.contains(r#"{"error":{"code":5"#) && !bare.ends_with("0\r\n\r\n"), "{bare}");
    let events = client(Streams::Lines).with("accept", "text/event-stream").get("/v1/watch").await;
    assert!(events.text().contains("event: error") && !events.text().contains("event: end"));
}

#[tokio::test]
async fn an_event_source_is_told_of_the_end_and_does_not_run_the_call_again() {
    let client = echoing(|it| it).with("accept", "text/event-stream");
    assert_eq!(
        client.get("/v1/watch").await.text(),
        "data: {\"result\":{}}\n\nevent: end\nid: end\ndata: {}\n\n"
    );
    assert_eq!(client.with("last-event-id", "end").get("/v1/watch").await.status, 204);
}

/// On a clock that is not real, and so with no socket.
#[tokio::test(start_paused = true)]
async fn a_quiet_stream_of_events_opens_and_has_comments() {
    let late = async |call: Call| {
        let wait =
            |message| async { (tokio::time::sleep(Duration::from_secs(40)).await, message).1 };
        Ok(Response::new(call.into_inner().then(wait).boxed()))
    };
    let gateway = GatewayLayer::new(&Api::builder(fixtures()).build().unwrap())
        .layer(Handlers::new(fixtures(), late));
    let request =
        http::Request::get("/v1/watch").header("accept", "text/event-stream").body(Body::empty());
    let start = tokio::time::Instant::now();
    let (mut body, mut seen) =
        (gateway.oneshot(request.unwrap()).await.unwrap().into_body(), Vec::new());
    while let Some(frame) = body.frame().await {
        seen.push((start.elapsed().as_secs(), frame.unwrap().into_data().unwrap()[0] as char));
    }
    assert_eq!(seen, [(3, ':'), (18, ':'), (33, ':'), (40, 'd'), (40, 'e')]);
}
