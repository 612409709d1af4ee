//! When memory runs short, calls wait or are refused before they run. `benches/memory.py` measures.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};
use h2::{Reason, client::SendRequest};
use http::Request;
use http_body_util::BodyExt;
use serde_json::{Value, json};
use tokio::{io::AsyncWriteExt, net::TcpStream, time::sleep};
use tonic::Code;

use super::{Scene, bystander::pipe, eventually, metric};
use crate::support::{
    Answer, Client, brief,
    client::{field, frame},
};

async fn connect(client: &Client) -> SendRequest<Bytes> {
    let socket = TcpStream::connect(client.address).await.unwrap();
    let (sender, connection) = h2::client::handshake(socket).await.unwrap();
    tokio::spawn(connection);
    sender
}

/// Sends large uploads that never end, until a further one would be refused.
async fn fill(client: &Client) -> Vec<TcpStream> {
    let head = "POST /v1/items HTTP/1.1\r\nhost: a\r\ncontent-length: 4000000\r\n\r\n";
    let mut stalled = Vec::new();
    while metric(client, "buffered_bytes").await < (3 << 20) - 100_000 {
        let mut socket = TcpStream::connect(client.address).await.unwrap();
        socket.write_all((head.to_owned() + &" ".repeat(50_000)).as_bytes()).await.unwrap();
        stalled.push(socket);
    }
    stalled
}

#[tokio::test]
async fn a_stream_waits_for_room_and_so_does_its_answer() {
    let scene = Scene::new("--max-buffered 4MiB --body-timeout 80s").await;
    let pause = scene.bystander.pause().await;
    let stalled = fill(&scene.client).await;
    let large = json!({"name": "a".repeat(600_000)});
    let call = scene.client.rest("POST /v1/chat", format!("{{}}\n{large}"));
    let relief = async {
        sleep(Duration::from_secs(1)).await;
        drop(stalled);
    };
    let (answer, ()) = tokio::join!(call, relief);
    assert_eq!(answer.text(), format!("{{\"result\":{{}}}}\n{{\"result\":{large}}}\n"));
    drop(pause);
    scene.finish().await;
}

#[tokio::test]
async fn half_a_message_times_out_and_a_quiet_stream_does_not() {
    let scene = Scene::new("--body-timeout 1s --connect").await;
    let grpc = scene.client.with("content-type", "application/grpc");
    let connect = scene.client.with("content-type", "application/connect+proto");
    let (line, message) =
        (json!({"name": "a".repeat(50_000)}).to_string() + "\n", field(1, &[b'a'; 50_000]));
    let stop_halfway = async |(client, call, whole): (&Client, &str, Vec<u8>)| {
        let (upload, body) = pipe();
        upload.send(whole.clone().into()).await.unwrap();
        let response = client.open(call, body, true).await;
        sleep(Duration::from_millis(1500)).await;
        for part in [&whole[..], &whole[..30_000]] {
            upload.send(Bytes::copy_from_slice(part)).await.unwrap();
        }
        let answer = Answer::read(response).await;
        assert!(answer.body.len() > 100_000, "{call}: both whole messages are answered");
        answer
    };
    let [rest, grpc, connect] = join_all(
        [
            (&scene.client, "POST /v1/chat", line.into_bytes()),
            (&grpc, "POST /routes.Routes/Chat", frame(0, &message)),
            (&connect, "POST /routes.Routes/Chat", frame(0, &message)),
        ]
        .map(stop_halfway),
    )
    .await
    .try_into()
    .unwrap();

    let late = ["bad_request limit='body_timeout' max=1 message_index=2"];
    let last: Value = serde_json::from_str(rest.text().lines().last().unwrap()).unwrap();
    assert_eq!(brief(&serde_json::from_value(last["error"].clone()).unwrap()), late);
    assert_eq!(
        (grpc.brief(), grpc.envelope().grpc_code()),
        (late.map(String::from).into(), Code::DeadlineExceeded)
    );
    assert!(
        String::from_utf8_lossy(&connect.body).contains(r#"{"error":{"code":"deadline_exceeded""#)
    );
    scene.finish().await;
}

#[tokio::test]
async fn a_quiet_stream_gives_back_the_room_of_its_last_message() {
    let scene = Scene::new("--body-timeout 1s").await;
    let (upload, body) = pipe();
    upload.send("{}".into()).await.unwrap();
    let mut response = scene.client.open("POST /v1/chat", body, true).await;
    response.frame().await.unwrap().unwrap();
    upload.send(json!({"name": "a".repeat(900_000)}).to_string().into()).await.unwrap();
    let mut echoed = 0;
    while echoed < 900_000 {
        echoed += response.frame().await.unwrap().unwrap().into_data().unwrap().len();
    }
    eventually("it is given back", async || {
        metric(&scene.client, "buffered_bytes").await < 100_000
    })
    .await;
    scene.finish().await;
}

#[tokio::test]
async fn calls_with_no_room_are_refused_and_every_connection_keeps_some() {
    let scene = Scene::new("--max-call-memory 8MiB").await;
    let (mut held, mut told, mut refused) = (Vec::new(), 0, 0);
    for _ in 0..12 {
        let sender = connect(&scene.client).await;
        for _ in 0..60 {
            let request = Request::post("http://a/v1/items").body(()).unwrap();
            let (response, mut body) =
                sender.clone().ready().await.unwrap().send_request(request, false).unwrap();
            body.send_data(vec![b' '; 16_000].into(), false).unwrap();
            held.push((response, body));
        }
    }
    // Those that have got in wait for the rest of their bodies.
    let (mut responses, bodies): (FuturesUnordered<_>, Vec<_>) = held.into_iter().unzip();
    while told + refused < 600 {
        match responses.next().await.unwrap() {
            Ok(mut response) => {
                assert_eq!(
                    (response.status().as_u16(), &response.headers()["retry-after"]),
                    (503, &1.into())
                );
                let envelope =
                    serde_json::from_slice(&response.body_mut().data().await.unwrap().unwrap());
                assert!(
                    brief(&envelope.unwrap())[0].contains("limit='max_call_memory' max=8388608")
                );
                told += 1;
            }
            Err(error) => refused += usize::from(error.reason() == Some(Reason::REFUSED_STREAM)),
        }
    }
    assert!(
        told > 0 && (5 << 20..=8 << 20).contains(&metric(&scene.client, "call_memory_bytes").await)
    );
    let client = scene.client.clone();
    scene.bystander.finish().await;
    drop((responses, bodies));
    eventually("the room is given back", async || metric(&client, "call_memory_bytes").await == 0)
        .await;
}

#[tokio::test]
async fn many_small_messages_outlast_a_pause_of_the_upstream() {
    let mut scene = Scene::new("").await;
    let sender = connect(&scene.client).await;
    let request = Request::post("http://a/v1/chat").body(()).unwrap();
    let (response, mut body) = sender.ready().await.unwrap().send_request(request, false).unwrap();
    body.send_data("{}\n".into(), false).unwrap();
    let mut echoed = response.await.unwrap().into_body();

    scene.upstream.freeze().await;
    for count in 1..10_000 {
        body.send_data("{}\n".into(), count == 9_999).unwrap();
        tokio::task::yield_now().await;
    }
    sleep(Duration::from_millis(500)).await;
    scene.upstream.thaw().await;
    let mut lines = Vec::new();
    while let Some(data) = echoed.data().await {
        lines.extend(data.unwrap());
        let unreleased = echoed.flow_control().used_capacity();
        echoed.flow_control().release_capacity(unreleased).unwrap();
    }
    assert!(lines == "{\"result\":{}}\n".repeat(10_000).as_bytes(), "{}", lines.len());
    scene.finish().await;
}
