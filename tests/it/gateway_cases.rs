//! Small inputs, reduced from public bug reports, on which other gateways went wrong.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use prost::Message;
use serde_json::json;
use tokio::sync::mpsc;
use tonic::{Code, Response, Status, body::Body};
use tonic_issues::{Api, GatewayLayer, IssuesLayer};
use tower::{ServiceBuilder, service_fn};

use crate::support::{
    Call, Client,
    client::{field, frame, gzip},
    compile, echo, fail_with, serve, start, start_with,
};

const MESSAGE: &str = "
    message M {
        string name = 1; string id = 2; repeated Term terms = 3; bytes key = 4; google.protobuf.Timestamp at = 5;
        string text = 6; Doc doc = 7; google.protobuf.FieldMask mask = 8;
    }
    message Term { int32 id = 1; }
    message Doc { Term marker = 1; repeated Term extras = 2; }
    message Shape { oneof by { int32 id = 1; Box box = 2; } }
    message Box { int32 w = 1; int32 h = 2; }";

/// A schema of its own with these methods: each is a signature and an HTTP rule.
fn schema(methods: &[(&str, &str)]) -> Vec<u8> {
    let method = |(signature, rule): &(&str, &str)| {
        format!("rpc {signature} {{ option (google.api.http) = {{{rule}}}; }}")
    };
    compile(&format!(
        "service S {{ {} }} {MESSAGE}",
        methods.iter().map(method).collect::<String>()
    ))
}

fn echoing(rule: &str) -> Client {
    start(&schema(&[("A(M) returns (M)", rule)]), echo)
}

/// Both layers in front of a server that answers every call with these headers and data, and no trailers.
fn in_front_of(headers: &'static [(&'static str, &'static str)], data: Vec<u8>) -> Client {
    let set = schema(&[("A(M) returns (stream M)", r#"get: "/a""#)]);
    let api = Api::builder(set.clone()).build().unwrap();
    let upstream = service_fn(move |_| {
        let response = http::Response::builder().header("content-type", "application/grpc");
        let response =
            headers.iter().fold(response, |response, (name, value)| response.header(*name, *value));
        std::future::ready(response.body(http_body_util::Full::new(Bytes::from(data.clone()))))
    });
    let stack = ServiceBuilder::new().layer(GatewayLayer::new(&api)).layer(IssuesLayer::new(&api));
    Client::new(serve(stack.service(upstream)), &set)
}

#[tokio::test]
async fn a_single_segment_is_split_before_it_is_decoded() {
    assert_eq!(
        echoing(r#"get: "/items/{id}""#).get("/items/a%3A%2Fb").await.ok(),
        json!({"id": "a:/b"})
    );
}

#[tokio::test]
async fn a_verb_wins_in_either_order() {
    let plain = ("A(M) returns (M)", r#"get: "/{name=things/*}""#);
    let watch = ("B(M) returns (M)", r#"get: "/{name=things/*}:watch", response_body: "name""#);
    for methods in [[plain, watch], [watch, plain]] {
        let client = start(&schema(&methods), echo);
        assert_eq!(client.get("/things/1:watch").await.ok(), json!("things/1"));
        assert_eq!(client.get("/things/1:other").await.ok(), json!({"name": "things/1:other"}));
        assert_eq!(client.get("/things/1%3Awatch").await.ok(), json!({"name": "things/1:watch"}));
    }
}

#[tokio::test]
async fn one_star_needs_a_segment_and_two_stars_do_not() {
    let one = echoing(r#"get: "/{name=jobs/*}""#);
    assert_eq!((one.get("/jobs").await.status, one.get("/jobs/").await.status), (404, 404));
    assert_eq!(
        echoing(r#"get: "/{name=jobs/**}""#).get("/jobs").await.ok(),
        json!({"name": "jobs"})
    );
}

#[test]
fn a_trailing_slash_is_refused_at_start_up() {
    let error =
        Api::builder(schema(&[("A(M) returns (M)", r#"post: "/jobs/""#)])).build().unwrap_err();
    assert_eq!(error.to_string(), "t.S.A: bad path template `/jobs/`: it has an empty segment");
}

#[tokio::test]
async fn the_path_wins_over_the_body() {
    let client =
        start(&schema(&[("A(Term) returns (Term)", r#"put: "/docs/{id}", body: "*""#)]), echo);
    assert_eq!(client.rest("PUT /docs/1", r#"{"id":2}"#).await.ok(), json!({"id": 1}));
    assert_eq!(client.rest("PUT /docs/0", r#"{"id":2}"#).await.ok(), json!({}));
}

#[tokio::test]
async fn a_query_cannot_reach_into_a_list_of_messages() {
    let answer = echoing(r#"get: "/a""#).get("/a?terms.id=3").await;
    assert_eq!(
        (answer.status, answer.brief()),
        (400, vec!["/terms type_invalid actual='object' expected='array'".into()])
    );
}

#[tokio::test]
async fn a_query_may_set_one_arm_of_a_oneof_in_several_parameters() {
    let client = start(&schema(&[("A(Shape) returns (Shape)", r#"get: "/a""#)]), echo);
    assert_eq!(client.get("/a?box.w=1&box.h=2").await.ok(), json!({"box": {"w": 1, "h": 2}}));
    for query in ["/a?box.w=1&id=5", "/a?id=5&box.w=1"] {
        assert_eq!(
            client.get(query).await.brief(),
            ["/box value_invalid expected='only one of id, box'"]
        );
    }
}

#[tokio::test]
async fn bytes_in_a_query_take_either_base64_alphabet() {
    for query in ["/a?key=%2F%2F8%3D", "/a?key=__8"] {
        assert_eq!(echoing(r#"get: "/a""#).get(query).await.ok(), json!({"key": "//8="}));
    }
}

#[tokio::test]
async fn a_raw_plus_in_a_timestamp_is_explained() {
    let client = echoing(r#"get: "/a""#);
    assert_eq!(
        client.get("/a?at=2024-01-01T02:00:00%2B02:00").await.ok(),
        json!({"at": "2024-01-01T00:00:00Z"})
    );
    let answer = client.get("/a?at=2024-01-01T02:00:00+02:00").await;
    assert!(answer.status == 400 && answer.detail().contains("%2B"));
}

#[tokio::test]
async fn a_scalar_body_is_the_scalar_itself() {
    let client = echoing(r#"post: "/a", body: "text""#);
    assert_eq!(client.rest("POST /a", r#""hi""#).await.ok(), json!({"text": "hi"}));
    assert_eq!(
        client.rest("POST /a", r#"{"text":"hi"}"#).await.brief(),
        ["/text type_invalid actual='object' expected='string'"]
    );
}

#[tokio::test]
async fn a_stream_of_http_bodies_is_exactly_their_data() {
    let set =
        schema(&[("A(google.api.HttpBody) returns (stream google.api.HttpBody)", r#"get: "/a""#)]);
    let client = start(&set, |call: Call| async {
        let empty = call.into_inner().try_next().await?.unwrap();
        let chunk = move |data: &'static str| {
            let mut chunk = empty.clone();
            chunk
                .set_field_by_name("content_type", prost_reflect::Value::String("text/csv".into()));
            chunk.set_field_by_name("data", prost_reflect::Value::Bytes(data.into()));
            Ok(chunk)
        };
        Ok(Response::new(stream::iter(["AB", "CD"].map(chunk)).boxed()))
    });
    let answer = client.get("/a").await;
    assert_eq!((answer.header("content-type"), answer.text()), ("text/csv", "ABCD"));
}

#[tokio::test]
async fn a_patch_mask_names_an_empty_message_and_a_whole_list() {
    let client = echoing(r#"patch: "/a", body: "doc""#);
    assert_eq!(client.rest("PATCH /a", r#"{"marker":{}}"#).await.ok()["mask"], "marker");
    assert_eq!(client.rest("PATCH /a", r#"{"extras":[{"id":1}]}"#).await.ok()["mask"], "extras");
}

#[tokio::test]
async fn a_body_may_be_missing_or_chunked_but_not_broken() {
    let client = echoing(r#"post: "/a", body: "*""#);
    let start = "POST /a HTTP/1.1\r\nHost: a\r\nConnection: close\r\n";
    assert!(client.raw(format!("{start}\r\n")).await.ends_with("\r\n\r\n{}"));
    let chunked = format!(
        "{start}Transfer-Encoding: chunked\r\n\r\n4\r\n{{\"id\r\n6\r\n\":\"x\"}}\r\n0\r\n\r\n"
    );
    assert!(client.raw(chunked).await.ends_with(r#"{"id":"x"}"#));
    assert_eq!(client.rest("POST /a", "{").await.brief(), ["bad_request column=2 line=1"]);
}

/// A server that hands the test each call's metadata.
fn showing_metadata() -> (Client, mpsc::UnboundedReceiver<tonic::metadata::MetadataMap>) {
    let (sender, seen) = mpsc::unbounded_channel();
    let client = start(&schema(&[("A(M) returns (M)", r#"get: "/a""#)]), move |call: Call| {
        sender.send(call.metadata().clone()).unwrap();
        echo(call)
    });
    (client, seen)
}

#[tokio::test]
async fn connection_headers_and_bytes_beyond_ascii_do_not_fail_a_call() {
    let (client, mut seen) = showing_metadata();
    let client = client
        .with("connection", "keep-alive, x-hop")
        .with("x-hop", "1")
        .with("x-name", b"caf\xe9");
    client
        .with("grpc-encoding", "gzip")
        .with("x-a", "1")
        .with("x-a", "2")
        .with("x-odd!", "1")
        .get("/a")
        .await
        .ok();
    let headers = seen.recv().await.unwrap().into_headers();
    let mut seen: Vec<_> = headers
        .iter()
        .map(|(name, value)| format!("{name}: {}", value.to_str().unwrap()))
        .collect();
    seen.sort();
    assert_eq!(
        seen,
        ["content-type: application/grpc", "te: trailers", "x-a: 1", "x-a: 2", "x-name: caf%E9"]
    );
}

#[tokio::test]
async fn binary_metadata_is_base64_with_or_without_padding() {
    let (client, mut seen) = showing_metadata();
    for value in ["AP8=", "AP8"] {
        client.with("k-bin", value).get("/a").await.ok();
        assert_eq!(
            seen.recv().await.unwrap().get_bin("k-bin").unwrap().to_bytes().unwrap(),
            b"\x00\xff"[..]
        );
    }
    assert_eq!(
        client.with("k-bin", "!").get("/a").await.detail(),
        "The header k-bin must be base64"
    );
}

#[tokio::test]
async fn a_client_that_leaves_drops_the_handlers_stream() {
    for http2 in [false, true] {
        let (sender, mut watcher) = mpsc::channel::<()>(1);
        let sender = std::sync::Mutex::new(Some(sender));
        let client =
            start(&schema(&[("A(M) returns (stream M)", r#"get: "/a""#)]), move |call: Call| {
                let held = sender.lock().unwrap().take();
                let endless = call
                    .into_inner()
                    .chain(stream::pending())
                    .inspect(move |_| assert!(held.is_some()));
                async { Ok(Response::new(endless.boxed())) }
            });
        let mut body = client.open("GET /a", Body::empty(), http2).await.into_body();
        body.frame().await.unwrap().unwrap();
        drop(body);
        assert_eq!(tokio::time::timeout(Duration::from_secs(60), watcher.recv()).await, Ok(None));
    }
}

#[tokio::test]
async fn a_client_stream_that_breaks_is_an_error_to_the_handler() {
    for http2 in [false, true] {
        let (sender, mut seen) = mpsc::unbounded_channel();
        let client = start(
            &schema(&[("A(stream M) returns (M)", r#"post: "/a", body: "*""#)]),
            move |call: Call| {
                let sender = sender.clone();
                // In a task of its own, which outlives the connection.
                tokio::spawn(call.into_inner().for_each(move |item| {
                    sender.send(item.map(drop).map_err(|status| status.code())).unwrap();
                    async {}
                }));
                std::future::pending()
            },
        );
        let (frames, receiver) = mpsc::channel::<Result<Frame<Bytes>, Status>>(1);
        let body =
            Body::new(StreamBody::new(tokio_stream::wrappers::ReceiverStream::new(receiver)));
        let caller = tokio::spawn(async move { client.open("POST /a", body, http2).await });
        frames.send(Ok(Frame::data("{}\n".into()))).await.unwrap();
        assert_eq!(seen.recv().await, Some(Ok(())));
        caller.abort();
        frames.send(Err(Status::cancelled("gone"))).await.unwrap();
        assert_eq!(seen.recv().await, Some(Err(Code::InvalidArgument)));
    }
}

#[tokio::test]
async fn a_message_comes_before_an_error_that_follows_at_once() {
    let client =
        start(&schema(&[("A(M) returns (stream M)", r#"get: "/a""#)]), |call: Call| async {
            Ok(Response::new(
                call.into_inner().chain(stream::iter([Err(Status::aborted("stop"))])).boxed(),
            ))
        });
    assert_eq!(
        client.get("/a?id=1").await.text(),
        "{\"result\":{\"id\":\"1\"}}\n{\"error\":{\"layer\":\"http\",\"issues\":[{\"code\":\"conflict\",\"detail\":\"stop\",\"path\":[],\"pointer\":\"\",\"meta\":{}}]}}\n"
    );
}

#[tokio::test]
async fn a_stream_with_no_status_ends_in_an_error() {
    let client = in_front_of(&[], frame(0, &field(2, b"1")));
    let answer = client.get("/a").await;
    let lines: Vec<_> = answer.text().lines().collect();
    assert_eq!(lines[0], r#"{"result":{"id":"1"}}"#);
    assert!(lines[1].starts_with(r#"{"error":{"layer":"http","issues":[{"code":"bad_gateway""#));
    assert_eq!(client.stream("A", &[json!({})]).await.1.unwrap().code(), Code::Internal);
}

#[tokio::test]
async fn details_that_are_not_base64_leave_the_bare_status() {
    let client = in_front_of(
        &[("grpc-status", "3"), ("grpc-status-details-bin", "!!"), ("grpc-message", "%FF%")],
        vec![],
    );
    assert_eq!(
        client.both("GET /a", "", "A", json!({})).await.0.outcome(),
        (400, "bad_request".into())
    );
}

#[tokio::test]
async fn a_detail_of_an_unknown_type_is_kept_for_grpc() {
    let detail = prost_types::Any { type_url: "example.com/acme.Receipt".into(), value: vec![1] };
    let details = tonic_types::pb::Status { code: 10, message: "no".into(), details: vec![detail] }
        .encode_to_vec();
    let handler =
        fail_with(move || Status::with_details(Code::Aborted, "no", details.clone().into()));
    let client = start(&schema(&[("A(M) returns (M)", r#"get: "/a""#)]), handler);
    let (answer, status) = client.both("GET /a", "", "A", json!({})).await;
    assert_eq!(answer.outcome(), (409, "conflict".into()));
    assert_eq!(crate::status::detail_types(&status), ["Receipt", "Envelope", "ErrorInfo"]);
}

#[tokio::test]
async fn a_compressed_flag_with_no_encoding_is_internal() {
    let answer = echoing(r#"get: "/a""#).frames("/t.S/A", frame(1, &gzip(&[]))).await;
    assert_eq!(answer.header("grpc-status"), "13");
    assert_eq!(answer.detail(), "A message is marked as compressed, and no grpc-encoding is set");
}

#[tokio::test]
async fn gzip_is_refused_while_it_inflates() {
    let set = schema(&[("A(M) returns (M)", r#"post: "/a", body: "*""#)]);
    let client = start_with(&set, |api| api.max_message_size(100_000), |g| g, echo);
    // The end is cut off, so only a refusal that comes before it can be about size.
    let mut bomb = gzip(&vec![b' '; 1_000_000]);
    bomb.truncate(bomb.len() - 20);

    let grpc = client.with("grpc-encoding", "gzip").frames("/t.S/A", frame(1, &bomb)).await;
    let rest = client.with("content-encoding", "gzip").rest("POST /a", &bomb).await;
    assert_eq!((rest.status, rest.brief()), (413, vec!["content_too_large max=100000".into()]));
    assert_eq!(grpc.envelope().to_json(), rest.text());
}
