//! One server, as the balancer sees it.

use std::{
    convert::Infallible,
    future::{Ready, ready},
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll},
};

use http::Uri;
use tower::{Service, load::Load};

use super::pool::Pool;

/// From best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Health {
    Serving,
    NotServing,
    /// It refuses connections, or does not answer on them.
    Unreachable,
}

pub(super) struct Backend {
    pub pool: Arc<Pool>,
    pub origin: Uri,
    health: Mutex<Health>,
}

impl Backend {
    pub fn new(pool: Pool) -> Self {
        Self {
            origin: pool.address.target.origin(),
            pool: pool.into(),
            health: Health::Serving.into(),
        }
    }

    pub fn health(&self) -> Health {
        *self.health.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Tells whether that is a change.
    pub fn set_health(&self, health: Health) -> bool {
        let before = std::mem::replace(
            &mut *self.health.lock().unwrap_or_else(PoisonError::into_inner),
            health,
        );
        let upstream = || self.pool.address.to_string();
        match (before, health) {
            _ if before == health => return false,
            (_, Health::Serving) => {
                tracing::info!(target: "tonic_issues", upstream = upstream(), "an upstream is back")
            }
            (Health::Serving, _) => {
                let why = if health == Health::NotServing {
                    "it is not serving"
                } else {
                    "it does not answer"
                };
                tracing::warn!(target: "tonic_issues", upstream = upstream(), why, "an upstream is ejected");
                self.pool.connector.stats.ejections.inc();
            }
            _ => {}
        }
        true
    }
}

/// For tower's balancer, which only has to choose: calling it gives the backend.
pub(super) struct Candidate(pub Arc<Backend>);

impl Load for Candidate {
    type Metric = usize;

    fn load(&self) -> usize {
        self.0.pool.streams()
    }
}

impl Service<()> for Candidate {
    type Response = Arc<Backend>;
    type Error = Infallible;
    type Future = Ready<Result<Arc<Backend>, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, (): ()) -> Self::Future {
        ready(Ok(self.0.clone()))
    }
}
