//! The connections to an upstream, as it sees them.

use std::{
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use futures_util::{StreamExt, TryStreamExt, stream};
use http_body_util::BodyExt;
use hyper::server::conn::http2;
use hyper_util::{
    rt::{TokioExecutor, TokioIo},
    service::TowerToHyperService,
};
use serde_json::json;
use tokio::{
    net::TcpListener,
    sync::{Notify, mpsc},
    time::sleep,
};
use tonic::{Response, body::Body};
use tower::ServiceExt;

use super::{bystander::pipe, metric};
use crate::{
    cli::binary::Folder,
    support::{Answer, Call, Handlers, fail_with, fixtures, serve},
};

#[derive(Default)]
struct Server {
    accepted: AtomicUsize,
    go_away: Notify,
    hang_up: Notify,
}

/// It echoes, and keeps a stream named `quiet` open. A connection has room for two calls.
async fn start() -> (SocketAddr, Arc<Server>) {
    let (listener, server) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::<Server>::default());
    let handlers = Handlers::new(fixtures(), async |call: Call| {
        let first = call.into_inner().try_next().await?.unwrap();
        let is_quiet = first.get_field_by_name("name").unwrap().as_str() == Some("quiet");
        let rest = stream::pending().take(is_quiet.into());
        Ok(Response::new(stream::iter([Ok(first)]).chain(rest).boxed()))
    });
    let service =
        TowerToHyperService::new(handlers.map_request(|it: http::Request<_>| it.map(Body::new)));
    let (address, shared) = (listener.local_addr().unwrap(), server.clone());
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            shared.accepted.fetch_add(1, Relaxed);
            let mut http = http2::Builder::new(TokioExecutor::new());
            let connection = http
                .max_concurrent_streams(2)
                .serve_connection(TokioIo::new(socket), service.clone());
            let (mut connection, server) = (Box::pin(connection), shared.clone());
            tokio::spawn(async move {
                tokio::select! {
                    _ = &mut connection => return,
                    () = server.hang_up.notified() => return,
                    () = server.go_away.notified() => connection.as_mut().graceful_shutdown(),
                }
                let _ = connection.await;
            });
        }
    });
    (address, server)
}

#[tokio::test]
async fn connections_that_are_going_away_use_up_no_retries() {
    let (folder, (address, server)) = (Folder::new(), start().await);
    let gateway = folder.before(address, "--threads 1").await;
    let mut streams = Vec::new();
    for _ in 0..12 {
        streams.push(gateway.client.open("GET /v1/watch?name=quiet", Body::empty(), false).await);
    }
    assert_eq!(server.accepted.load(Relaxed), 6);
    // Each of the six is left with one stream, and room for another.
    let _kept: Vec<_> = streams.into_iter().step_by(2).collect();
    sleep(Duration::from_millis(200)).await;
    server.go_away.notify_waiters();
    assert_eq!(gateway.client.get("/v1/items/a").await.ok(), json!({"name": "a"}));
}

#[tokio::test]
async fn a_quiet_stream_brings_no_new_connections_and_its_loss_is_unavailable() {
    let (folder, (address, server)) = (Folder::new(), start().await);
    let gateway =
        folder.before(address, "--threads 1 --health-interval 50ms --health-timeout 60s").await;
    let mut stream = gateway.client.open("GET /v1/watch?name=quiet", Body::empty(), false).await;
    stream.frame().await.unwrap().unwrap();
    sleep(Duration::from_secs(1)).await;
    assert_eq!(
        (server.accepted.load(Relaxed), metric(&gateway.client, "upstream_healthy").await),
        (1, 1)
    );

    server.hang_up.notify_waiters();
    assert!(Answer::read(stream).await.text().contains(r#""code":"service_unavailable""#));
}

#[tokio::test]
async fn a_call_whose_time_is_up_is_not_sent() {
    let folder = Folder::new();
    let (reached, mut calls) = mpsc::unbounded_channel();
    let counting = Handlers::new(
        fixtures(),
        fail_with(move || {
            reached.send(()).unwrap();
            tonic::Status::aborted("")
        }),
    );
    let gateway = folder.before(serve(counting), "").await;
    assert_eq!(gateway.client.get("/v1/items/a").await.status, 409);
    assert_eq!(gateway.client.with("grpc-timeout", "0m").get("/v1/items/a").await.status, 504);
    assert_eq!(gateway.client.get("/v1/items/a").await.status, 409);
    assert_eq!(calls.recv_many(&mut Vec::new(), 9).await, 2);
}

#[tokio::test]
async fn half_an_upload_never_looks_whole_to_tonic() {
    let (ended, mut endings) = mpsc::unbounded_channel();
    let collect = Handlers::new(fixtures(), move |call: Call| {
        let ended = ended.clone();
        // In a task, since a reset drops the handler.
        tokio::spawn(
            async move { ended.send(call.into_inner().try_collect::<Vec<_>>().await.is_ok()) },
        );
        std::future::pending()
    });
    let folder = Folder::new();
    let gateway = folder.before(serve(collect), "").await;
    let (upload, body) = pipe();
    upload.send("{}\n".into()).await.unwrap();
    let response =
        gateway.client.with("grpc-timeout", "1S").open("POST /v1/collect", body, true).await;
    assert_eq!((response.status().as_u16(), endings.recv().await), (504, Some(false)));
}
