//! Requests that are spelled so as to get past the rules or the masking, and what is forwarded.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tonic::body::Body;

use super::Scene;
use crate::support::{
    Answer,
    client::{field, frame},
};

const TOO_LARGE: &[u8] = &[0x10, 101];

#[tokio::test]
async fn only_a_strict_path_and_the_proto_codec_pass() {
    let scene = Scene::new("--pass-unmatched").await;
    let client = &scene.client;
    for path in [
        "/routes.Routes/./Create",
        "/routes.Routes//Create",
        "//routes.Routes/Create",
        "/x/../routes.Routes/Create",
        "/routes.Routes/Create/",
        "/routes.Routes/Create?a",
        "/routes.Routes/Create;a",
        "/routes.routes/create",
        "/routes%2ERoutes/Create",
    ] {
        let answer = client.frames(path, frame(0, TOO_LARGE)).await;
        assert!(["not_implemented", "number_too_large"].contains(&&*answer.outcome().1), "{path}");
        let disguised =
            client.with("content-type", "text/plain").frames(path, frame(0, TOO_LARGE)).await;
        assert!([404, 415].contains(&disguised.status), "{path}: {disguised:?}");
    }
    for codec in ["application/grpc+json", "application/grpc-web+json", "application/grpcx"] {
        let answer =
            client.with("content-type", codec).frames("/routes.Routes/Create", frame(0, b"")).await;
        assert_eq!(answer.outcome().1, "unsupported_media_type", "{codec}");
    }
    scene.finish().await;
}

#[tokio::test]
async fn methods_that_the_schema_lacks_pass_unless_they_are_refused() {
    for (flags, status) in [("", "0"), ("--unknown-methods refuse", "12")] {
        let scene = Scene::new(flags).await;
        let answer = scene.client.frames("/grpc.health.v1.Health/Check", frame(0, b"")).await;
        assert_eq!(answer.header("grpc-status"), status);
        scene.finish().await;
    }
}

#[tokio::test]
async fn grpc_web_has_rules_and_masking_in_streams_too() {
    let scene = Scene::new("").await;
    let web = scene.client.with("content-type", "application/grpc-web+proto");
    let answer = web.rest("POST /routes.Routes/GetItem", frame(0, &field(1, b"a"))).await;
    let trailers: &[u8] = match scene.upstream.is_tonic() {
        true => b"grpc-status:0\r\n",
        false => b"grpc-status:0\r\ngrpc-message:\r\n",
    };
    assert_eq!(answer.body, [frame(0, &field(1, b"a")), frame(0x80, trailers)].concat());
    let answer = web.rest("POST /routes.Routes/GetItem", frame(0, TOO_LARGE)).await;
    assert_eq!(answer.brief(), ["/pageSize number_too_large actual=101 max=100"]);

    let answer = web.rest("POST /routes.Routes/Watch", frame(0, &field(1, b"broken"))).await;
    let text = String::from_utf8_lossy(&answer.body);
    assert!(
        text.contains("broken") && text.contains("grpc-status:13") && !text.contains("hunter2"),
        "{text}"
    );

    let as_text = scene.client.with("content-type", "Application/gRPC-Web-Text; charset=utf-8");
    let answer =
        as_text.rest("POST /routes.Routes/GetItem", STANDARD.encode(frame(0, TOO_LARGE))).await;
    assert_eq!(answer.outcome().1, "number_too_large");
    scene.finish().await;
}

#[tokio::test]
async fn the_upstream_learns_who_called_and_cookies_are_joined() {
    let scene = Scene::new("--strip-header x-user-id").await;
    let seen = |answer: serde_json::Value| -> Vec<String> {
        let all: Vec<String> = serde_json::from_value(answer["tags"].clone()).unwrap();
        let mut ours: Vec<_> = all
            .into_iter()
            .filter(|line| line.starts_with("x-") || line.starts_with("cookie"))
            .collect();
        ours.sort();
        ours
    };
    let host = format!("x-forwarded-host: {}", scene.client.address);
    let forwarded = ["x-forwarded-for: 127.0.0.1", &host, "x-forwarded-proto: http"];

    let sly = scene.client.with("x-user-id", "root");
    let hiding = sly.with("connection", "x-forwarded-for, x-hop").with("x-hop", "1");
    assert_eq!(seen(hiding.get("/v1/items/headers").await.ok()), forwarded);

    let split = sly.with("cookie", "a=1").with("cookie", "b=2");
    let over_rest =
        Answer::read(split.open("GET /v1/items/headers", Body::empty(), true).await).await;
    for answer in [over_rest.ok(), split.grpc("GetItem", json!({"name": "headers"})).await.unwrap()]
    {
        assert_eq!(seen(answer), [&["cookie: a=1; b=2"][..], &forwarded].concat());
    }
    scene.finish().await;
}

#[tokio::test]
async fn a_page_with_credentials_can_read_every_header() {
    let scene = Scene::new("--cors-origin https://app.example.com --cors-credentials").await;
    let answer = scene.client.with("origin", "https://app.example.com").get("/v1/items/a").await;
    assert_eq!(answer.header("x-served-by"), "upstream");
    assert!(
        answer.header("access-control-expose-headers").split(',').any(|name| name == "x-served-by")
    );
    scene.finish().await;
}

#[tokio::test]
async fn a_download_that_fails_over_http_1_0_is_reset() {
    let scene = Scene::new("").await;
    let mut socket = TcpStream::connect(scene.client.address).await.unwrap();
    socket
        .write_all(b"POST /v1/parts/broken HTTP/1.0\r\ncontent-length: 1\r\n\r\nx")
        .await
        .unwrap();
    let error = socket.read_to_end(&mut Vec::new()).await.unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
    scene.finish().await;
}
