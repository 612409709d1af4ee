//! One server, and the one state of its health that everything reads.

use std::{
    convert::Infallible,
    future::{Ready, ready},
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll},
};

use http::Uri;
use tokio::{
    sync::{Notify, watch},
    time::Instant,
};
use tower::{Service, load::Load};

use super::pool::Pool;

/// From best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Health {
    Serving,
    /// Nothing has been heard of it yet.
    Unknown,
    NotServing,
    /// It refuses connections, or does not answer on new ones.
    Unreachable,
}

pub(super) struct Backend {
    pub pool: Pool,
    pub origin: Uri,
    health: Mutex<Health>,
    /// Asks for a health check now.
    pub prompt: Arc<Notify>,
    /// When the latest finished check began.
    pub checked: watch::Sender<Option<Instant>>,
}

impl Backend {
    pub fn new(pool: Pool) -> Self {
        Self {
            origin: pool.address.target.origin(),
            pool,
            health: Health::Unknown.into(),
            prompt: Arc::default(),
            checked: watch::Sender::new(None),
        }
    }

    pub fn health(&self) -> Health {
        *self.health.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Its health after a check that begins from now on.
    pub async fn fresh_health(&self) -> Health {
        let now = Some(Instant::now());
        self.prompt.notify_one();
        let _ = self.checked.subscribe().wait_for(|began| *began >= now).await;
        self.health()
    }

    /// Tells whether that is a change.
    pub fn set_health(&self, health: Health, why: &str) -> bool {
        let before = std::mem::replace(
            &mut *self.health.lock().unwrap_or_else(PoisonError::into_inner),
            health,
        );
        let upstream = || self.pool.address.to_string();
        match (before > Health::Unknown, health > Health::Unknown) {
            (true, false) => {
                tracing::info!(target: "tonic_issues", upstream = upstream(), "an upstream is back")
            }
            (false, true) => {
                tracing::warn!(target: "tonic_issues", upstream = upstream(), why, "an upstream is ejected");
                self.pool.connector.stats.ejections.inc();
            }
            _ => {}
        }
        before != health
    }
}

/// For tower's balancer, which only has to choose: calling it gives the backend.
pub(super) struct Candidate(pub Arc<Backend>);

impl Load for Candidate {
    type Metric = usize;

    fn load(&self) -> usize {
        self.0.pool.calls()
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
