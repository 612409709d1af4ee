//! Many calls against one small budget for memory.

use std::{io::Write, sync::LazyLock, time::Duration};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, future::join_all, stream};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use prost_reflect::{DynamicMessage, ReflectMessage, Value};
use rand::{Rng, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use serde_json::json;
use tokio::{net::TcpStream, sync::mpsc, time::sleep};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Response, Status, body::Body};
use tonic_issues::{ApiBuilder, GatewayLayer, MemoryBudget};

use crate::support::{
    Answer, Call, Client,
    client::{field, frame, gzip},
    compile,
    server::Reply,
    start_with,
};

static SCHEMA: LazyLock<Vec<u8>> = LazyLock::new(|| {
    compile(
        r#"service S {
            rpc Upload(stream Blob) returns (Blob) { option (google.api.http) = {post: "/Upload", body: "*"}; }
            rpc Download(Blob) returns (stream Blob) { option (google.api.http) = {post: "/Download", body: "*"}; }
            rpc Get(Blob) returns (Blob) { option (google.api.http) = {get: "/Get"}; }
            rpc Chat(stream Blob) returns (stream Blob);
        }
        message Blob { string text = 1; uint32 size = 2; }"#,
    )
});

/// Answers a message that has a size with so much text. It answers the others with the size of their
/// text: each in a chat, and else all together.
async fn handle(call: Call) -> Reply {
    fn answer(request: &DynamicMessage, uploaded: usize) -> DynamicMessage {
        let mut answer = DynamicMessage::new(request.descriptor());
        let size = request.get_field_by_name("size").unwrap().as_u32().unwrap();
        answer.set_field_by_name("text", Value::String("a".repeat(size as usize)));
        answer.set_field_by_name("size", Value::U32(uploaded as u32));
        answer
    }
    let text_len =
        |blob: &DynamicMessage| blob.get_field_by_name("text").unwrap().as_str().unwrap().len();
    if call.metadata().contains_key("x-chat") {
        let answers = call.into_inner().map_ok(move |blob| answer(&blob, text_len(&blob)));
        return Ok(Response::new(answers.boxed()));
    }
    let (mut messages, mut last, mut uploaded) = (call.into_inner(), None, 0);
    while let Some(blob) = messages.try_next().await? {
        uploaded += text_len(&blob);
        last = Some(answer(&blob, uploaded));
    }
    Ok(Response::new(stream::iter(last.map(Ok)).boxed()))
}

fn start(budget: &MemoryBudget, max_message_size: usize) -> Client {
    // No wait ends by running out of time, unless something is wrong.
    let settings = |api: ApiBuilder| {
        let api = api.max_buffered(budget.clone()).max_message_size(max_message_size);
        api.body_timeout(Duration::from_secs(100))
    };
    start_with(&SCHEMA, settings, |gateway: GatewayLayer| gateway.connect(true), handle)
}

async fn until(condition: impl Fn() -> bool) {
    for _ in 0..3000 {
        if condition() {
            return;
        }
        sleep(Duration::from_millis(10)).await;
    }
    panic!("it never came true");
}

/// A body that arrives a little at a time, so that many are half there at once.
fn trickle(bytes: Vec<u8>) -> Body {
    let chunks: Vec<_> = bytes.chunks(20_000).map(Bytes::copy_from_slice).collect();
    Body::new(StreamBody::new(stream::iter(chunks).then(async |chunk| {
        sleep(Duration::from_millis(1)).await;
        Ok::<_, Status>(Frame::data(chunk))
    })))
}

#[derive(Debug, Clone, Copy)]
enum Wire {
    Grpc,
    GrpcGzip,
    Rest,
    RestGzip,
    Connect,
    ConnectJson,
}

/// Makes one seeded upload or download, and checks its answer.
async fn transfer(client: &Client, seed: u64) {
    use Wire::*;

    let mut rng = StdRng::seed_from_u64(seed);
    let wire = *[Grpc, GrpcGzip, Rest, RestGzip, Connect, ConnectJson].choose(&mut rng).unwrap();
    let is_upload = rng.random_bool(0.7);
    let count = if is_upload { rng.random_range(1..=3) } else { 1 };
    let sizes: Vec<usize> =
        (0..count).map(|_| *[10, 20_000, 90_000, 190_000].choose(&mut rng).unwrap()).collect();

    let encode = |size: &usize| {
        let (json, binary) = if is_upload {
            (json!({"text": "a".repeat(*size)}), field(1, "a".repeat(*size).as_bytes()))
        } else {
            let mut binary = Vec::new();
            prost::encoding::uint32::encode(2, &(*size as u32), &mut binary);
            (json!({"size": size}), binary)
        };
        match wire {
            Grpc | Connect => frame(0, &binary),
            GrpcGzip => frame(1, &gzip(&binary)),
            Rest | RestGzip => json.to_string().into_bytes(),
            ConnectJson => frame(0, json.to_string().as_bytes()),
        }
    };
    let body: Vec<u8> = sizes.iter().flat_map(encode).collect();
    let grpc = client.with("content-type", "application/grpc");
    let (client, prefix, body) = match wire {
        Grpc => (grpc, "/t.S", body),
        GrpcGzip => (grpc.with("grpc-encoding", "gzip"), "/t.S", body),
        Rest => (client.clone(), "", body),
        RestGzip => (client.with("content-encoding", "gzip"), "", gzip(&body)),
        Connect => (client.with("content-type", "application/connect+proto"), "/t.S", body),
        ConnectJson => (client.with("content-type", "application/connect+json"), "/t.S", body),
    };
    let call = format!("POST {prefix}/{}", if is_upload { "Upload" } else { "Download" });
    let answer = Answer::read(client.open(&call, trickle(body), true).await).await;

    let total: usize = sizes.iter().sum();
    let mut in_binary = Vec::new();
    prost::encoding::uint32::encode(2, &(total as u32), &mut in_binary);
    let expected = match wire {
        _ if !is_upload => "a".repeat(10).into_bytes(),
        Grpc | GrpcGzip | Connect => in_binary,
        Rest | RestGzip | ConnectJson => format!("\"size\":{total}").into_bytes(),
    };
    let is_answered = answer.body.windows(expected.len()).any(|part| part == expected);
    assert!(is_answered, "seed {seed}, {wire:?}, {sizes:?}: {answer:.300?}");
    assert!(is_upload || answer.body.len() > total, "seed {seed}");
}

#[tokio::test]
async fn every_transfer_ends_a_bystander_is_served_and_the_budget_returns_to_zero() {
    let budget = MemoryBudget::new(1 << 20);
    let client = start(&budget, 200_000);
    let (mut most_used, mut served) = (0, 0);
    let transfers = join_all((0..120).map(|seed| transfer(&client, seed)));
    let bystander = async {
        loop {
            assert_eq!(client.get("/Get?size=3").await.ok(), json!({"text": "aaa"}));
            most_used = budget.used().max(most_used);
            served += 1;
        }
    };
    tokio::select! {
        _ = transfers => {}
        () = bystander => {}
    }
    // The budget was short, and was kept to.
    assert!((512 << 10..=1 << 20).contains(&most_used), "{most_used}");
    assert!(served > 1);
    until(|| budget.used() == 0).await;
}

fn pipe() -> (mpsc::UnboundedSender<Bytes>, Body) {
    let (sender, receiver) = mpsc::unbounded_channel();
    let frames =
        UnboundedReceiverStream::new(receiver).map(|data| Ok::<_, Status>(Frame::data(data)));
    (sender, Body::new(StreamBody::new(frames)))
}

#[tokio::test]
async fn a_quiet_stream_holds_nothing_once_it_is_answered() {
    let budget = MemoryBudget::new(8 << 20);
    let client =
        start(&budget, 1 << 20).with("content-type", "application/grpc").with("x-chat", "1");
    let (upload, body) = pipe();
    let mut response = client.open("POST /t.S/Chat", body, true).await;
    for _ in 0..3 {
        upload.send(frame(0, &field(1, &[b'a'; 200_000])).into()).unwrap();
        response.frame().await.unwrap().unwrap();
        assert_eq!(budget.used(), 0);
    }
}

#[tokio::test]
async fn neither_an_announced_size_nor_unfinished_gzip_takes_room() {
    let budget = MemoryBudget::new(8 << 20);
    let client = start(&budget, 4 << 20);

    let (announcer, body) = pipe();
    announcer.send(Bytes::from_static(b"\0\0\x30\0\0")).unwrap();
    let chat = client.with("content-type", "application/grpc").with("x-chat", "1");
    let _announced = chat.open("POST /t.S/Chat", body, true).await;

    // A whole message, and in the same chunk the start of a large one.
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    write!(encoder, "{{\"size\":1}} {{\"text\":\"{}", "a".repeat(3 << 20)).unwrap();
    encoder.flush().unwrap();
    let (zipper, body) = pipe();
    zipper.send(encoder.get_ref().clone().into()).unwrap();
    let zipped = client.with("content-encoding", "gzip");
    let response = tokio::spawn(async move { zipped.open("POST /Upload", body, true).await });
    for _ in 0..20 {
        client.get("/Get").await.ok();
        assert!(budget.used() < 100_000, "{}", budget.used());
    }

    let sent = encoder.get_ref().len();
    encoder.write_all(b"\"}").unwrap();
    zipper.send(encoder.finish().unwrap()[sent..].to_vec().into()).unwrap();
    drop(zipper);
    assert_eq!(Answer::read(response.await.unwrap()).await.ok(), json!({"size": 3 << 20}));
}

#[tokio::test]
async fn a_connection_that_reads_no_answer_leaves_room_for_others() {
    let budget = MemoryBudget::new(4 << 20);
    let client = start(&budget, 1 << 20);
    let socket = TcpStream::connect(client.address).await.unwrap();
    let handshake = h2::client::Builder::new().initial_window_size(0).handshake::<_, Bytes>(socket);
    let (sender, connection) = handshake.await.unwrap();
    tokio::spawn(connection);
    let mut unread = Vec::new();
    for _ in 0..150 {
        let request = http::Request::get("http://a/Get?size=30000").body(()).unwrap();
        unread.push(sender.clone().ready().await.unwrap().send_request(request, true).unwrap());
    }
    until(|| budget.used() > 2 << 20).await;
    for _ in 0..20 {
        assert_eq!(client.get("/Get?size=100000").await.body.len(), 100_011);
    }
    assert!(budget.used() < 3 << 20, "{}", budget.used());
    drop((unread, sender));
    until(|| budget.used() == 0).await;
}

#[tokio::test]
async fn spaces_that_take_room_run_out_of_time_as_a_message_does() {
    let budget = MemoryBudget::new(8 << 20);
    let settings =
        |api: ApiBuilder| api.max_buffered(budget.clone()).body_timeout(Duration::from_millis(50));
    let client = start_with(&SCHEMA, settings, |gateway| gateway, handle);
    let (upload, body) = pipe();
    upload.send(format!("{{}}{}", " ".repeat(100_000)).into()).unwrap();
    let answer = Answer::read(client.open("POST /Upload", body, true).await).await;
    assert_eq!(answer.brief(), ["bad_request limit='body_timeout' max=0.05 message_index=1"]);
    until(|| budget.used() == 0).await;
}
