//! How messages go on to the handler: together, in parts, or gathered.

use std::sync::LazyLock;

use bytes::Bytes;
use futures_util::stream;
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use serde_json::json;
use tonic::{Status, body::Body};
use tonic_issues::{Api, IssuesLayer, StatusExt, Streams, http as codes};
use tower::{Layer, ServiceExt, service_fn};

use crate::support::{
    brief,
    client::{field, frame, gzip},
    compile, echo, fail_with, fixtures, start, start_with,
};

static SCHEMA: LazyLock<Vec<u8>> = LazyLock::new(|| {
    compile(
        r#"service S {
            rpc Plain(stream Blob) returns (Blob);
            rpc One(Blob) returns (Blob);
            rpc Ruled(stream Checked) returns (Checked);
            rpc Named(Blob) returns (Blob) { option (google.api.http) = {put: "/blobs/{name}", body: "*"}; }
        }
        message Blob { bytes data = 1; string name = 2; }
        message Checked { bytes data = 1 [(buf.validate.field).bytes.min_len = 2]; }"#,
    )
});

/// The sizes of the pieces that the inner service reads, and the issues if the body ends in a refusal.
async fn pieces(method: &str, body: &[u8], chunk_size: usize) -> (Vec<usize>, Vec<String>) {
    let (sender, receiver) = std::sync::mpsc::channel();
    let read_all = service_fn(move |request: http::Request<Body>| {
        let sender = sender.clone();
        async move {
            let mut body = request.into_body();
            while let Some(frame) = body.frame().await {
                sender.send(frame?.into_data().unwrap()).unwrap();
            }
            Ok::<_, Status>(Status::ok("").into_http::<Body>())
        }
    });
    let chunks: Vec<_> = body.chunks(chunk_size).map(Bytes::copy_from_slice).collect();
    let frames = chunks.into_iter().map(|chunk| Ok::<_, Status>(Frame::data(chunk)));
    let request = http::Request::post(format!("/t.S/{method}"));
    let request = request.body(StreamBody::new(stream::iter(frames))).unwrap();
    let layer = IssuesLayer::new(&Api::builder(&**SCHEMA).build().unwrap());
    let response = layer.layer(read_all).oneshot(request).await.unwrap();

    let read: Vec<Bytes> = receiver.try_iter().collect();
    assert!(body.starts_with(&read.concat()));
    let status = Status::from_header_map(response.headers()).unwrap();
    let issues =
        if status.code() == tonic::Code::Ok { Vec::new() } else { brief(&status.issues()) };
    (read.iter().map(Bytes::len).collect(), issues)
}

fn blob(size: usize) -> Vec<u8> {
    frame(0, &field(1, &vec![7; size]))
}

#[tokio::test]
async fn small_messages_that_arrive_together_go_on_together() {
    let body = blob(3).repeat(5);
    for method in ["Plain", "Ruled"] {
        assert_eq!(pieces(method, &body, 50).await, (vec![50], vec![]));
        // The third is cut by the end of a chunk.
        assert_eq!(pieces(method, &body, 25).await, (vec![20, 10, 20], vec![]));
    }
}

#[tokio::test]
async fn the_good_messages_of_a_chunk_go_on_before_its_bad_one_is_refused() {
    let body = [blob(3), blob(3), blob(1), blob(3)].concat();
    let (sizes, issues) = pieces("Ruled", &body, 100).await;
    assert_eq!(sizes, [20]);
    assert!(issues[0].starts_with("/data string_too_short") && issues[0].contains("index=2"));
}

#[tokio::test]
async fn a_large_message_is_gathered_only_if_it_has_to_be_read() {
    let body = blob(40_000);
    for method in ["Plain", "One"] {
        assert_eq!(pieces(method, &body, 16_000).await, (vec![16_000, 16_000, 8009], vec![]));
    }
    for method in ["Ruled", "Named"] {
        assert_eq!(pieces(method, &body, 16_000).await, (vec![40_009], vec![]));
    }
}

#[tokio::test]
async fn a_body_that_is_passed_on_in_parts_is_still_checked() {
    let large = blob(40_000);
    let too_large = [large.clone(), vec![0, 1, 0, 0, 0]].concat();
    for (method, body, issue) in [
        ("Plain", &large[..30_000], "bad_request message_index=0"),
        ("Plain", &too_large, "content_too_large max=4194304 message_index=1"),
        ("One", &large.repeat(2), "bad_request"),
    ] {
        assert_eq!(pieces(method, body, 16_000).await.1, [issue]);
    }
}

#[tokio::test]
async fn a_malformed_message_is_the_callers_fault_however_it_was_passed_on() {
    let client = start(&SCHEMA, echo);
    let wrong_wire_type = [0x10, 1];
    let among_small_ones = [blob(3), frame(0, &wrong_wire_type), blob(3)].concat();
    let large = frame(0, &[&field(1, &[7; 100_000])[..], &wrong_wire_type].concat());
    for (path, body) in [("/t.S/Plain", among_small_ones), ("/t.S/One", large)] {
        let answer = client.frames(path, body).await;
        assert_eq!(answer.header("grpc-status"), "3", "{path}");
        assert!(answer.detail().starts_with("The request is not a valid t.Blob"), "{path}");
    }

    // A handler's complaint about another message is its own.
    let complaint = "failed to decode Protobuf message: Ticket.id: invalid wire type";
    let client = start(&SCHEMA, fail_with(move || Status::internal(complaint)));
    assert_eq!(client.frames("/t.S/One", blob(100_000)).await.detail(), "Internal Server Error");
}

#[tokio::test]
async fn a_large_message_still_gives_a_not_found_its_url() {
    let client = start(&SCHEMA, fail_with(|| codes::NOT_FOUND));
    let name_last = [field(1, &[7; 100_000]), field(2, b"a")].concat();
    assert_eq!(
        client.frames("/t.S/Named", frame(0, &name_last)).await.brief(),
        ["/blobs/a not_found"]
    );
}

#[tokio::test]
async fn an_empty_compressed_frame_is_an_empty_message() {
    for encoding in ["gzip", "deflate", "zstd"] {
        let client = start(&SCHEMA, echo).with("grpc-encoding", encoding);
        let answer = client.frames("/t.S/One", frame(1, b"")).await;
        assert_eq!((answer.header("grpc-status"), &answer.body[..]), ("0", &frame(0, b"")[..]));
    }
}

#[tokio::test]
async fn a_gzip_stream_gives_the_same_messages_and_faults_as_a_plain_one() {
    let client = start_with(fixtures(), |api| api, |it| it.streams(Streams::Array), echo);
    let large = json!({"name": "a".repeat(300_000)});
    for body in [
        format!("{{}}\n{large} {{\"name\":\"}}\"}}{large}"),
        format!("[{large}, {{}} ,{large}]  "),
        "[{} {}]".to_owned(),
        format!("{{}} {{\"name\":\"{}", "a".repeat(5 << 20)),
        "{} 12".to_owned(),
        format!("[{{}},{}{{}}]", " ".repeat(5 << 20)),
    ] {
        let plain = client.rest("POST /v1/chat", &body).await;
        let zipped = client.with("content-encoding", "gzip");
        let zipped = zipped.rest("POST /v1/chat", gzip(body.as_bytes())).await;
        assert!(plain.text().starts_with("[{"), "{:.200}", plain.text());
        assert!(zipped.text() == plain.text(), "{:.40}", body);
    }
}
