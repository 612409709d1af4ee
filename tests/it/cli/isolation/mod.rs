//! While one caller or one upstream misbehaves, a bystander's calls all succeed.
//!
//! The upstream is a stock tonic server, or the command in `TEST_UPSTREAM`, with which
//! `tests/interop/run` repeats these tests before grpcio, and `tests/go/run` before grpc-go.

mod bystander;
mod callers;
mod changes;
mod connections;
mod health;
mod memory;
mod once;
mod scripted;
mod slowness;
mod smuggling;
mod upstream;
mod upstreams;

use std::time::Duration;

use bystander::Bystander;
use upstream::Upstream;

use super::binary::{Folder, Running};
use crate::support::Client;

struct Scene {
    folder: Folder,
    upstream: Upstream,
    gateway: Running,
    client: Client,
    bystander: Bystander,
}

impl Scene {
    async fn new(flags: &str) -> Self {
        Self::in_folder(Folder::new(), flags).await
    }

    async fn in_folder(folder: Folder, flags: &str) -> Self {
        let upstream = Upstream::start(&folder).await;
        let gateway = folder.before(upstream.address, flags).await;
        let client = gateway.client.clone();
        Self { bystander: Bystander::start(&client).await, folder, upstream, gateway, client }
    }

    async fn finish(self) {
        self.bystander.finish().await;
    }
}

/// The value of `tonic_issues_NAME`.
async fn metric(client: &Client, name: &str) -> u64 {
    let (page, name) = (client.get("/metrics").await, format!("tonic_issues_{name} "));
    page.text().lines().find_map(|line| line.strip_prefix(&name)).unwrap().parse().unwrap()
}

/// The limit only keeps a failure from hanging.
async fn eventually(what: &str, mut is_so: impl AsyncFnMut() -> bool) {
    let wait = async {
        while !is_so().await {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(90), wait).await.expect(what);
}
