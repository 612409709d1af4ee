//! Slow is not dead.

use std::time::Duration;

use http_body_util::BodyExt;
use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::sleep,
};

use super::{Scene, bystander::pipe, eventually, metric};
use crate::support::Answer;

#[tokio::test]
async fn a_reader_that_makes_progress_is_not_cut_off() {
    // A thirtieth of the usual timeouts, for readers thirty times as fast as 15 and 50 kB/s.
    let scene = Scene::new("--write-timeout 2s --header-timeout 1s --idle-timeout 60s").await;
    let over_http1 = async {
        let mut socket = TcpStream::connect(scene.client.address).await.unwrap();
        let request = "POST /v1/parts/flood HTTP/1.1\r\nhost: a\r\ncontent-length: 1\r\n\r\nx";
        socket.write_all(request.as_bytes()).await.unwrap();
        for _ in 0..100 {
            socket.read_exact(&mut [0; 45_000]).await.unwrap();
            sleep(Duration::from_millis(100)).await;
        }
    };
    let over_http2 = async {
        let (upload, body) = pipe();
        upload.send("x".into()).await.unwrap();
        let mut response = scene.client.open("POST /v1/parts/flood", body, true).await;
        for _ in 0..100 {
            let mut taken = 0;
            while taken < 150_000 {
                taken += response.frame().await.unwrap().unwrap().into_data().unwrap().len();
            }
            sleep(Duration::from_millis(100)).await;
        }
    };
    tokio::join!(over_http1, over_http2);
    assert!(!scene.folder.log().contains("is cut off"));
    scene.finish().await;
}

#[tokio::test]
async fn a_call_waits_for_an_upstream_that_is_ejected_as_frozen() {
    let flags = "--health-interval 100ms --health-timeout 200ms --connect-timeout 2s";
    let mut scene = Scene::new(flags).await;
    let pause = scene.bystander.pause().await;
    scene.upstream.freeze().await;
    let call = scene.client.with("grpc-timeout", "100S");
    let thaw = async {
        eventually("it is ejected", async || metric(&scene.client, "upstream_healthy").await == 0)
            .await;
        sleep(Duration::from_secs(1)).await;
        scene.upstream.thaw().await;
    };
    let (answer, ()) = tokio::join!(call.get("/v1/items/a"), thaw);
    assert_eq!(answer.ok(), json!({"name": "a"}));
    drop(pause);
    scene.finish().await;
}

#[tokio::test]
async fn the_upstream_is_told_what_is_left_of_the_deadline() {
    let scene = Scene::new("").await;
    let ((upload, body), client) = (pipe(), scene.client.with("grpc-timeout", "50S"));
    upload.send(r#"{"name":"#.into()).await.unwrap();
    let finish = async {
        sleep(Duration::from_secs(4)).await;
        upload.send(r#""deadline"}"#.into()).await.unwrap();
        drop(upload);
    };
    let (response, ()) = tokio::join!(client.open("POST /v1/items", body, false), finish);
    let seen = Answer::read(response).await.ok();
    assert!(seen["name"].as_str().unwrap().parse::<u32>().unwrap() <= 48, "{seen}");
    scene.finish().await;
}
