//! What the upstreams' server reflection tells: the schema, and the types of errors' details.

mod client;
mod details;

use std::{sync::Arc, time::Duration};

use futures_util::future::join_all;

use self::client::{Client, NoReflection};
pub(crate) use self::details::DetailTypes;
use crate::{
    Error,
    upstream::{DIFFERENT_SERVERS, Plan, Replicas, Upstreams},
};

/// A replica that is slower than this is left out of the comparison.
const COMPARISON_TIME: Duration = Duration::from_secs(1);

/// One for each server, with the services that are sent to it. Unless it `is_needed`, a server may
/// have no reflection.
pub(crate) fn descriptor_sets(plan: Plan, is_needed: bool) -> Result<Vec<Vec<u8>>, Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let sets = runtime.block_on(async {
        let patience = plan.connect_timeout();
        let (upstreams, mut sets) = (Upstreams::start(plan, Default::default()).await, Vec::new());
        for server in upstreams.servers() {
            match describe(&upstreams, &server, patience).await {
                Ok(set) => sets.push(set),
                Err(error) if error.is::<NoReflection>() && !is_needed => {
                    let upstream = server.name();
                    tracing::info!(target: "tonic_issues", upstream, "an upstream has no reflection, so only the files describe it");
                }
                Err(error) => Err(format!("--reflect failed for {}: {error}", server.name()))?,
            }
        }
        Ok(sets)
    });
    // A look-up of a host name cannot be interrupted.
    runtime.shutdown_background();
    sets
}

async fn describe(
    upstreams: &Upstreams,
    server: &Arc<Replicas>,
    patience: Duration,
) -> Result<Vec<u8>, Error> {
    let mut client = Client::new(server.clone().channel(), patience);
    let mut services = client.services().await?;
    if services.is_empty() {
        Err("the upstream lists no service of its own: give its reflection their names")?;
    }
    compare_replicas(upstreams, server).await;
    let is_sent_here =
        |name: &String| upstreams.of(name).is_some_and(|it| Arc::ptr_eq(&it, server));
    // If none is, its name in --upstream-for is wrong, which the check of the schema will say.
    if services.iter().any(is_sent_here) {
        services.retain(is_sent_here);
    }
    client.descriptor_set(services).await
}

async fn compare_replicas(upstreams: &Upstreams, server: &Replicas) {
    let list = async |replica: Arc<Replicas>| {
        let mut client = Client::new(replica.channel(), COMPARISON_TIME);
        tokio::time::timeout(COMPARISON_TIME, client.services()).await.ok()?.ok()
    };
    let lists = join_all(upstreams.apart(server).await.into_iter().map(list)).await;
    let lists: Vec<_> = lists.into_iter().flatten().collect();
    if lists.iter().any(|list| *list != lists[0]) {
        tracing::warn!(target: "tonic_issues", upstreams = server.name(), "{DIFFERENT_SERVERS}");
    }
}
