//! One upstream of several that is unwell.

use std::{
    collections::BTreeSet,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use futures_util::future::join_all;
use serde_json::json;
use tokio::net::{TcpListener, UnixListener};
use tokio_stream::wrappers::UnixListenerStream;
use tonic::transport::Server;

use super::{Bystander, Upstream, eventually, metric};
use crate::{
    cli::binary::{Folder, Running},
    support::{Client, Handlers, echo, fixtures},
};

async fn pair(folder: &Folder) -> ([Upstream; 2], Running) {
    let both = [Upstream::start(folder).await, Upstream::start(folder).await];
    let gateway =
        folder.before(both[0].address, &format!("--upstream http://{}", both[1].address)).await;
    (both, gateway)
}

/// The upstreams that answer some calls.
async fn answering(client: &Client) -> Vec<String> {
    let mut seen = BTreeSet::new();
    for _ in 0..40 {
        seen.insert(client.get("/v1/items/who").await.ok()["name"].as_str().unwrap().to_owned());
    }
    seen.into_iter().collect()
}

async fn until_healthy(client: &Client, count: u64) {
    eventually("the health is known", async || metric(client, "upstream_healthy").await == count)
        .await;
}

#[tokio::test]
async fn a_frozen_upstream_is_ejected_and_taken_back() {
    let folder = Folder::new();
    let ([mut frozen, well], gateway) = pair(&folder).await;
    let client = &gateway.client;
    assert_eq!(answering(client).await.len(), 2);

    frozen.freeze().await;
    until_healthy(client, 1).await;
    let bystander = Bystander::start(client).await;
    assert_eq!(answering(client).await, [well.address.to_string()]);
    assert_eq!(metric(client, "upstream_ejections_total").await, 1);

    frozen.thaw().await;
    until_healthy(client, 2).await;
    assert!(answering(client).await.contains(&frozen.address.to_string()));
    bystander.finish().await;
}

#[tokio::test]
async fn one_that_is_not_serving_gets_no_new_calls_unless_all_are() {
    let folder = Folder::new();
    let ([first, second], gateway) = pair(&folder).await;
    let (client, bystander) = (&gateway.client, Bystander::start(&gateway.client).await);

    first.client().grpc("GetItem", json!({"name": "unwell"})).await.unwrap();
    until_healthy(client, 1).await;
    assert_eq!(answering(client).await, [second.address.to_string()]);
    second.client().grpc("GetItem", json!({"name": "unwell"})).await.unwrap();
    until_healthy(client, 0).await;
    assert!(!answering(client).await.is_empty());
    first.client().grpc("GetItem", json!({"name": "well"})).await.unwrap();
    until_healthy(client, 1).await;
    assert_eq!(answering(client).await, [first.address.to_string()]);
    bystander.finish().await;
}

#[tokio::test]
async fn callers_share_one_attempt_to_connect_to_a_silent_address() {
    let (folder, silent) = (Folder::new(), TcpListener::bind("127.0.0.1:0").await.unwrap());
    let (address, attempts) = (silent.local_addr().unwrap(), Arc::new(AtomicUsize::new(0)));
    let counter = attempts.clone();
    tokio::spawn(async move {
        let mut held = Vec::new();
        while let Ok(socket) = silent.accept().await {
            held.push((socket, counter.fetch_add(1, Relaxed)));
        }
    });
    let alone = folder.before(address, "--connect-timeout 2s").await;
    let answers = join_all((0..8).map(|_| alone.client.get("/v1/items/a"))).await;
    assert!(answers.iter().all(|answer| answer.status == 503));
    // The health monitor makes its own.
    assert!(attempts.load(Relaxed) <= 3, "{attempts:?}");

    let well = Upstream::start(&folder).await;
    let gateway = folder
        .before(address, &format!("--connect-timeout 2s --upstream http://{}", well.address))
        .await;
    let bystander = Bystander::start(&gateway.client).await;
    assert_eq!(answering(&gateway.client).await, [well.address.to_string()]);
    bystander.finish().await;
}

#[tokio::test]
async fn an_upstream_can_be_a_unix_socket() {
    let folder = Folder::new();
    let incoming = UnixListenerStream::new(UnixListener::bind(folder.path("api.sock")).unwrap());
    tokio::spawn(Server::builder().serve_with_incoming(Handlers::new(fixtures(), echo), incoming));
    let gateway = folder.gateway("--descriptor-set api.binpb --upstream unix:api.sock").await;
    assert_eq!(gateway.client.get("/v1/items/a").await.ok(), json!({"name": "a"}));
}
