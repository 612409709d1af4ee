//! An upstream that breaks gRPC's protocol for the calls that ask it to, by the header `x-script`.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use bytes::Bytes;
use h2::Reason;
use http::{HeaderMap, Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::{body::Incoming, server::conn::http2, service::service_fn};
use hyper_util::rt::{TokioExecutor, TokioIo};
use serde_json::json;
use tokio::net::TcpListener;
use tonic::{Code, body::Body, transport::Channel};
use tonic_issues::StatusExt;
use tower::ServiceExt;

use super::{Bystander, Upstream, metric};
use crate::{
    cli::binary::{Folder, Running},
    support::client::{field, frame, gzip},
};

struct Scripted {
    gateway: Running,
    bystander: Bystander,
    /// How many calls with a script have come.
    calls: Arc<AtomicUsize>,
    _held: (Folder, Upstream),
}

async fn scripted() -> Scripted {
    let folder = Folder::new();
    let (upstream, listener) =
        (Upstream::start(&folder).await, TcpListener::bind("127.0.0.1:0").await.unwrap());
    let channel =
        Channel::from_shared(format!("http://{}", upstream.address)).unwrap().connect_lazy();
    let (address, calls) = (listener.local_addr().unwrap(), Arc::new(AtomicUsize::new(0)));
    let counter = calls.clone();
    let service = service_fn(move |request: Request<Incoming>| {
        let (channel, counter) = (channel.clone(), counter.clone());
        async move {
            let script = request.headers().get("x-script").map(|it| it.to_str().unwrap());
            match script.and_then(|script| play(script, counter.fetch_add(1, Relaxed))) {
                Some(outcome) => outcome,
                None => Ok(channel.oneshot(request.map(Body::new)).await.unwrap()),
            }
        }
    });
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let builder = http2::Builder::new(TokioExecutor::new());
            tokio::spawn(builder.serve_connection(TokioIo::new(socket), service.clone()));
        }
    });
    let gateway = folder.before(address, "").await;
    Scripted {
        bystander: Bystander::start(&gateway.client).await,
        gateway,
        calls,
        _held: (folder, upstream),
    }
}

/// `None` passes the call on.
fn play(script: &str, earlier_calls: usize) -> Option<Result<Response<Body>, h2::Error>> {
    let (verb, argument) = script.split_once(' ').unwrap();
    let compressed = |encoding, message: &[u8]| {
        let trailers = HeaderMap::from_iter([("grpc-status".parse().unwrap(), 0.into())]);
        let body =
            Full::new(Bytes::from(frame(1, message))).with_trailers(async { Some(Ok(trailers)) });
        let head = Response::builder()
            .header("content-type", "application/grpc")
            .header("grpc-encoding", encoding);
        Ok(head.body(Body::new(body)).unwrap())
    };
    Some(match (verb, argument.parse::<u32>().unwrap()) {
        ("http", status) => {
            Ok(Response::builder().status(status as u16).body(Body::empty()).unwrap())
        }
        ("reset", reason) => Err(Reason::from(reason).into()),
        ("refuse", times) if earlier_calls < times as usize => Err(Reason::REFUSED_STREAM.into()),
        ("gzip", size) => compressed("gzip", &gzip(&field(1, &vec![b'a'; size as usize]))),
        ("lists", _) => {
            let mut response = tonic::Status::aborted("").into_http();
            response.headers_mut().insert("grpc-accept-encoding", "snappy,gzip".parse().unwrap());
            Ok(response)
        }
        ("snappy", _) => compressed("snappy", b"?"),
        _ => return None,
    })
}

#[tokio::test]
async fn plain_answers_and_resets_follow_the_tables_of_the_specification() {
    let scene = scripted().await;
    for (script, code) in [
        ("http 200", Code::Unknown),
        ("http 400", Code::Internal),
        ("http 401", Code::Unauthenticated),
        ("http 403", Code::PermissionDenied),
        ("http 404", Code::Unimplemented),
        ("http 429", Code::Unavailable),
        ("http 500", Code::Unknown),
        ("http 502", Code::Unavailable),
        ("http 504", Code::Unavailable),
        ("reset 1", Code::Internal),
        ("reset 2", Code::Internal),
        ("reset 8", Code::Cancelled),
        ("reset 11", Code::ResourceExhausted),
        ("reset 12", Code::PermissionDenied),
    ] {
        let (client, before) =
            (scene.gateway.client.with("x-script", script), scene.calls.load(Relaxed));
        let status = client.grpc("GetItem", json!({})).await.unwrap_err();
        assert_eq!(client.get("/v1/items/a").await.outcome().1, status.issues().first().code());
        assert_eq!((status.code(), scene.calls.load(Relaxed) - before), (code, 2), "{script}");
    }
    scene.bystander.finish().await;
}

#[tokio::test]
async fn a_refused_stream_is_tried_again_but_not_for_ever() {
    let scene = scripted().await;
    let client = &scene.gateway.client;
    assert_eq!(
        client.with("x-script", "refuse 2").get("/v1/items/a").await.ok(),
        json!({"name": "a"})
    );
    let upload = client.with("x-script", "refuse 4").rest("POST /v1/chat", "{} {}").await;
    assert_eq!(upload.text(), "{\"result\":{}}\n".repeat(2));
    assert_eq!(metric(client, "upstream_retries_total").await, 3);
    assert_eq!(client.with("x-script", "refuse 99").get("/v1/items/a").await.status, 503);
    assert_eq!(scene.calls.load(Relaxed), 9);
    scene.bystander.finish().await;
}

#[tokio::test]
async fn an_answer_that_is_compressed_unasked_is_inflated_for_who_cannot_read_it() {
    let scene = scripted().await;
    let (client, expected) =
        (scene.gateway.client.with("x-script", "gzip 3000"), json!({"name": "a".repeat(3000)}));
    assert_eq!(client.get("/v1/items/a").await.ok(), expected);
    assert_eq!(client.grpc("GetItem", json!({})).await.unwrap(), expected);
    let able = client
        .with("grpc-accept-encoding", "gzip")
        .frames("/routes.Routes/GetItem", frame(0, b""))
        .await;
    assert_eq!((able.header("grpc-encoding"), able.body[0]), ("gzip", 1));

    let unknown = scene.gateway.client.with("x-script", "snappy 0").get("/v1/items/a").await;
    assert_eq!(unknown.outcome(), (502, "bad_gateway".into()));
    let listing = scene.gateway.client.with("x-script", "lists 0");
    let listed = listing.frames("/routes.Routes/GetItem", frame(0, b"")).await;
    assert_eq!(listed.header("grpc-accept-encoding"), "identity,deflate,gzip,zstd");
    scene.bystander.finish().await;
}
