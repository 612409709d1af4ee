//! All the servers behind the gateway, and which of them a service's calls go to.

use std::{
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};
use tokio::time::timeout;

use super::{
    backend::{Backend, Health},
    connector::Connector,
    flags::Plan,
    replicas::Replicas,
    stats::Stats,
};

/// Under the second that a Kubernetes probe waits by default.
const PROBE_TIME: Duration = Duration::from_millis(900);

pub(crate) struct Upstreams {
    connector: Arc<Connector>,
    /// By the patterns of their services, the most specific first.
    routes: RwLock<Vec<(String, Arc<Replicas>)>>,
}

impl Upstreams {
    pub async fn start(plan: Plan, stats: Stats) -> Arc<Self> {
        let connector = Connector::new(plan.tls.clone(), plan.timers, stats).into();
        let upstreams = Self { connector, routes: RwLock::default() };
        upstreams.follow(plan).await;
        upstreams.into()
    }

    /// Servers that stay keep their connections, and calls to those that go can finish.
    pub async fn follow(&self, plan: Plan) {
        self.connector.set(plan.tls, plan.timers);
        let (before, mut routes) = (self.routes(), Vec::new());
        for (pattern, targets) in plan.routes {
            let same = before.iter().chain(&routes).find(|it| it.1.targets == targets);
            let replicas = match same {
                Some((_, replicas)) => replicas.clone(),
                None => Replicas::start(&targets, self.connector.clone()).await,
            };
            routes.push((pattern, replicas));
        }
        *self.routes.write().unwrap_or_else(PoisonError::into_inner) = routes;
    }

    /// For `package.Service`, or for a path that starts with it.
    pub fn of(&self, service: &str) -> Option<Arc<Replicas>> {
        let routes = self.routes.read().unwrap_or_else(PoisonError::into_inner);
        routes.iter().find(|(pattern, _)| fits(pattern, service)).map(|it| it.1.clone())
    }

    /// Each server once.
    pub fn servers(&self) -> Vec<Arc<Replicas>> {
        let mut servers: Vec<Arc<Replicas>> = Vec::new();
        for (_, replicas) in self.routes() {
            if !servers.iter().any(|it| Arc::ptr_eq(it, &replicas)) {
                servers.push(replicas);
            }
        }
        servers
    }

    /// Each of a server's targets on its own, if it has several.
    pub async fn apart(&self, server: &Replicas) -> Vec<Arc<Replicas>> {
        let start = |target| Replicas::start(std::slice::from_ref(target), self.connector.clone());
        join_all(server.targets.iter().filter(|_| server.targets.len() > 1).map(start)).await
    }

    pub fn is_any_serving(&self) -> bool {
        self.backends().iter().any(|backend| backend.health() == Health::Serving)
    }

    /// The same after new health checks, as far as those are quick.
    pub async fn probe(&self) -> bool {
        let backends = self.backends();
        let checks: FuturesUnordered<_> = backends.iter().map(|it| it.fresh_health()).collect();
        let any = checks.any(async |health| health == Health::Serving);
        timeout(PROBE_TIME, any).await.unwrap_or_else(|_| self.is_any_serving())
    }

    pub async fn update_stats(&self) {
        self.probe().await;
        let (backends, stats) = (self.backends(), &self.connector.stats);
        stats.addresses.set(backends.len() as i64);
        stats
            .healthy
            .set(backends.iter().filter(|it| it.health() == Health::Serving).count() as i64);
    }

    fn backends(&self) -> Vec<Arc<Backend>> {
        self.servers().iter().flat_map(|server| server.backends()).collect()
    }

    fn routes(&self) -> Vec<(String, Arc<Replicas>)> {
        self.routes.read().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

pub(crate) fn fits(pattern: &str, service: &str) -> bool {
    let service = service.strip_prefix('/').unwrap_or(service);
    match pattern.strip_suffix('*') {
        Some(start) => service.starts_with(start),
        None => service.split('/').next() == Some(pattern),
    }
}
