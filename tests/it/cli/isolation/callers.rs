//! Callers that take too much, or too long.

use std::time::Duration;

use bytes::Bytes;
use futures_util::future::join_all;
use http_body_util::BodyExt;
use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::{sleep, timeout},
};
use tonic::body::Body;
use tonic_issues::StatusExt;

use super::{Scene, bystander::pipe, eventually, metric, upstream::MAX_STREAMS};
use crate::{
    cli::binary::Folder,
    support::{Answer, Client, brief, client::gzip, fixtures},
};

const FLOOD: &str = "POST /v1/parts/flood HTTP/1.1\r\nhost: a\r\ncontent-length: 1\r\n\r\nx";

/// Sends a request, and reads nothing.
async fn send(client: &Client, request: impl AsRef<[u8]>) -> TcpStream {
    let mut socket = TcpStream::connect(client.address).await.unwrap();
    socket.write_all(request.as_ref()).await.unwrap();
    socket
}

#[tokio::test]
async fn paused_downloads_and_streams_hold_up_no_other() {
    let scene = Scene::new("").await;
    let client = &scene.client;
    let _downloads = join_all([FLOOD; 6].map(|request| send(client, request))).await;
    let mut drizzle = client.open("GET /v1/watch?name=drizzle", Body::empty(), true).await;
    sleep(Duration::from_secs(4)).await;

    let mut resumed = 0;
    while resumed < 1 << 18 {
        resumed += drizzle.frame().await.unwrap().unwrap().into_data().unwrap().len();
    }
    scene.finish().await;
}

#[tokio::test]
async fn uploads_that_the_upstream_does_not_read_hold_up_no_other() {
    let scene = Scene::new("").await;
    let stuck = |_| async {
        let (upload, body) = pipe();
        upload.send("x".into()).await.unwrap();
        let response = scene.client.open("POST /v1/parts/stuck", body, true).await;
        let piece = Bytes::from(vec![0; 1 << 16]);
        while timeout(Duration::from_secs(1), upload.send(piece.clone()))
            .await
            .is_ok_and(|it| it.is_ok())
        {}
        (upload, response)
    };
    let _uploads = join_all((0..3).map(stuck)).await;
    scene.finish().await;
}

#[tokio::test]
async fn idle_connections_and_readers_that_take_nothing_are_closed() {
    let scene = Scene::new("--write-timeout 2s --idle-timeout 2s").await;
    let client = &scene.client;
    let mut paused = send(client, FLOOD).await;
    let (upload, body) = pipe();
    upload.send("x".into()).await.unwrap();
    let paused_stream = client.open("POST /v1/parts/flood", body, true).await;

    let idle = client.raw("GET /v1/items/a HTTP/1.1\r\nhost: a\r\n\r\n").await;
    assert!(idle.ends_with(r#"{"name":"a"}"#), "{idle}");
    upload.closed().await;
    assert!(paused_stream.collect().await.is_err());
    // Writing is how a caller that does not read finds out.
    eventually("the connection is closed", async || paused.write_all(b"\r\n").await.is_err()).await;
    scene.finish().await;
}

#[tokio::test]
async fn headers_over_the_limit_are_431_and_never_reach_the_upstream() {
    let scene = Scene::new("").await;
    for size in [66_000, 120_000] {
        let client = scene.client.with("cookie", "a".repeat(size));
        let over_http2 = client.open("GET /v1/items/a", Body::empty(), true).await;
        for answer in [client.get("/v1/items/a").await, Answer::read(over_http2).await] {
            assert_eq!(answer.outcome(), (431, "request_header_fields_too_large".into()));
            assert!(answer.brief()[0].ends_with("limit='max_header_size' max=65536"));
        }
        let status = client.grpc("GetItem", json!({})).await.unwrap_err();
        assert_eq!(status.issues().first().code(), "request_header_fields_too_large");
    }
    scene.finish().await;
}

#[tokio::test]
async fn large_headers_pass_and_harm_no_other_call_if_the_upstream_refuses_them() {
    let scene = Scene::new("").await;
    let many = (0..101).fold(scene.client.clone(), |client, _| client.with("x-small", "1"));
    many.get("/v1/items/a").await.ok();
    for size in [10_000, 20_000, 64_000] {
        let answer = scene.client.with("authorization", "a".repeat(size)).get("/v1/items/a").await;
        // tonic takes 16 KiB, and grpcio from 8 to 16 KiB by chance.
        let allowed: &[_] = match (scene.upstream.is_tonic(), size) {
            (true, 10_000) => &[200],
            (true, _) => &[431],
            (false, _) => &[200, 431],
        };
        assert!(allowed.contains(&answer.status), "{size}: {answer:?}");
    }
    scene.finish().await;
}

#[tokio::test]
async fn callers_who_give_up_during_a_pause_break_no_connection() {
    let mut scene = Scene::new("").await;
    scene.upstream.freeze().await;
    let hasty = scene.client.with("grpc-timeout", "100m");
    for answer in join_all((0..80).map(|_| hasty.get("/v1/items/a"))).await {
        assert_eq!(answer.status, 504);
    }
    sleep(Duration::from_millis(500)).await;
    scene.upstream.thaw().await;
    scene.finish().await;
}

#[tokio::test]
async fn the_pool_grows_past_the_upstreams_limit_on_streams() {
    let scene = Scene::new("--threads 1").await;
    let before = metric(&scene.client, "upstream_connections").await;
    let mut open = Vec::new();
    for _ in 0..MAX_STREAMS + 20 {
        open.push(scene.client.open("GET /v1/watch?name=stuck", Body::empty(), false).await);
    }
    assert!(open.iter().all(|response| response.status() == 200));
    assert_eq!(metric(&scene.client, "upstream_connections").await, before + 1);
    scene.finish().await;
}

#[tokio::test]
async fn unfinished_bodies_share_one_budget_and_gzip_is_not_inflated_early() {
    let scene = Scene::new("--max-buffered 8MiB").await;
    let client = &scene.client;
    let head = |more| {
        format!("POST /v1/items HTTP/1.1\r\nhost: a\r\n{more}content-length: 4000000\r\n\r\n")
    };
    let bomb = gzip(&vec![b' '; 4_000_000]);
    let bomb = [head("content-encoding: gzip\r\n").as_bytes(), &bomb[..bomb.len() - 8]].concat();
    let bombs = join_all((0..60).map(|_| send(client, &bomb))).await;
    let large = json!({"name": "a".repeat(1_000_000)});
    assert_eq!(client.rest("POST /v1/items", large.to_string()).await.ok(), large);
    drop(bombs);

    let half = [head("").into_bytes(), vec![b' '; 900_000]].concat();
    let mut halves = Vec::new();
    while metric(client, "buffered_bytes").await < 5 << 20 {
        halves.push(send(client, &half).await);
        sleep(Duration::from_millis(100)).await;
    }
    let refused = client.rest("POST /v1/items", " ".repeat(2_000_000)).await;
    assert_eq!((refused.status, refused.header("retry-after")), (503, "1"));
    assert!(refused.brief()[0].contains("limit='max_buffered' max=8388608"));
    assert!(metric(client, "buffered_bytes").await <= 8 << 20);
    drop(halves);
    eventually("the budget is given back", async || metric(client, "buffered_bytes").await == 0)
        .await;
    scene.finish().await;
}

#[tokio::test]
async fn idle_sockets_make_room_and_leave_the_admin_port_alive() {
    let scene =
        Scene::in_folder(Folder::new().with_descriptors(256), "--admin-listen 127.0.0.1:0").await;
    let admin = scene.gateway.banner.last().unwrap().strip_prefix("admin on http://").unwrap();
    let admin = Client::new(admin.parse().unwrap(), fixtures());
    let _idle = join_all([""; 300].map(|nothing| send(&scene.client, nothing))).await;
    assert_eq!(admin.get("/readyz").await.status, 200);
    scene.finish().await;
}

#[tokio::test]
async fn a_connection_over_the_cap_is_told_so() {
    let scene = Scene::new("--max-connections 12").await;
    let mut busy = Vec::new();
    // The bystander's own new connections would be refused too, so only its long calls are open.
    let pause = scene.bystander.pause().await;
    let refusal = loop {
        let mut socket =
            send(&scene.client, "GET /v1/watch?name=stuck HTTP/1.1\r\nhost: a\r\n\r\n").await;
        let mut start = [0; 12];
        socket.read_exact(&mut start).await.unwrap();
        if &start != b"HTTP/1.1 200" {
            let mut rest = String::new();
            socket.read_to_string(&mut rest).await.unwrap();
            break rest;
        }
        busy.push(socket);
    };
    let envelope = serde_json::from_str(refusal.split("\r\n\r\n").nth(1).unwrap()).unwrap();
    assert!(brief(&envelope)[0].starts_with("service_unavailable limit='max_connections' max=12"));
    assert_eq!(busy.len(), 10);
    drop((busy, pause));
    scene.finish().await;
}

#[tokio::test]
async fn a_callers_deadline_is_capped() {
    let scene = Scene::new("--max-timeout 100s").await;
    let patient = scene.client.with("grpc-timeout", "9H");
    let seen = patient.get("/v1/items/deadline").await.ok();
    assert!((90..=101).contains(&seen["name"].as_str().unwrap().parse::<u32>().unwrap()), "{seen}");
    scene.finish().await;
}
