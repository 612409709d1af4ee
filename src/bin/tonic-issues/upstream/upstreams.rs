//! All the backends: keeps their list and their health current, and sends each call to one.

use std::{
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
    task::{Context, Waker},
};

use futures_util::{FutureExt, future::join_all};
use http::{Response, request::Parts};
use tokio::{task::JoinSet, time::sleep};
use tonic::{Status, body::Body};
use tower::{Service, balance::p2c::Balance, discover::ServiceList};

use super::{
    backend::{Backend, Candidate, Health},
    call::{self, Failure, Kind},
    connector::{Connector, Target},
    flags::Flags,
    health::{self, Answer, Monitor},
    pool::Pool,
    resolve,
    stats::Stats,
    status,
    upload::Upload,
};
use crate::Error;

/// How often a call is tried again where a backend that is there did not take it.
const MAX_RETRIES: usize = 3;

pub(crate) struct Upstreams {
    connector: Arc<Connector>,
    backends: Mutex<Backends>,
}

#[derive(Default)]
struct Backends {
    all: Vec<Arc<Backend>>,
    /// Over those in the best health that any has, if they are several.
    balancer: Option<Balance<ServiceList<Vec<Candidate>>, ()>>,
    best: Option<Arc<Backend>>,
    /// Why a host name has no addresses.
    unresolved: Option<Arc<io::Error>>,
}

impl Upstreams {
    /// Resolves the host names, and goes on doing so. It connects when the first call comes.
    pub async fn start(flags: &Flags, stats: Stats) -> Result<Arc<Self>, Error> {
        let targets = flags.targets()?;
        let connector =
            Connector { tls: flags.tls()?.into(), timeout: flags.connect_timeout, stats };
        let upstreams = Arc::new(Self { connector: connector.into(), backends: Mutex::default() });
        join_all(targets.iter().map(|target| upstreams.resolve(target))).await;
        for target in targets {
            tokio::spawn(keep_resolving(Arc::downgrade(&upstreams), target.clone()));
        }
        Ok(upstreams)
    }

    /// Reads the certificates again, for the connections that are made from now on.
    pub fn reload(&self, flags: &Flags) -> Result<(), Error> {
        let tls = flags.tls()?;
        *self.connector.tls.write().unwrap_or_else(PoisonError::into_inner) = tls;
        Ok(())
    }

    /// A call is only tried again if no upstream has processed it, so that it never runs twice.
    pub async fn send(
        &self,
        head: &Parts,
        kind: Kind,
        mut upload: Upload,
    ) -> Result<Response<Body>, Status> {
        let (mut backend, mut tried, mut retries) = (self.pick()?, Vec::new(), 0..MAX_RETRIES);
        loop {
            let (status, may_repeat) = match call::attempt(&backend, head, kind, &mut upload).await
            {
                Ok(response) => {
                    if backend.health() == Health::Unreachable {
                        self.set_health(&backend, Health::Serving);
                    }
                    return Ok(response);
                }
                Err(Failure::Unreachable(status)) => {
                    self.set_health(&backend, Health::Unreachable);
                    (status, false)
                }
                Err(Failure::Unprocessed(status))
                    if upload.can_restart() && retries.next().is_some() =>
                {
                    (status, true)
                }
                Err(Failure::Unprocessed(status) | Failure::Final(status)) => return Err(status),
            };
            tried.push(backend.clone());
            backend = self.pick_another(&tried, may_repeat).ok_or(status)?;
            self.connector.stats.retries.inc();
        }
    }

    /// Asks every backend now.
    pub async fn is_any_serving(&self) -> bool {
        let mut checks: JoinSet<_> = self.lock().all.iter().cloned().map(health::check).collect();
        while let Some(answer) = checks.join_next().await {
            if matches!(answer, Ok(Answer::Serving | Answer::Unsupported)) {
                return true;
            }
        }
        false
    }

    fn pick(&self) -> Result<Arc<Backend>, Status> {
        let backends = &mut *self.lock();
        let balanced = backends.balancer.as_mut().and_then(|balancer| {
            // A candidate is always ready, so nothing waits.
            let is_ready = balancer.poll_ready(&mut Context::from_waker(Waker::noop())).is_ready();
            is_ready.then(|| balancer.call(()).now_or_never()?.ok())?
        });
        balanced.or_else(|| backends.best.clone()).ok_or_else(|| {
            status::unavailable(
                backends
                    .unresolved
                    .clone()
                    .unwrap_or_else(|| Arc::new(io::ErrorKind::NotFound.into())),
            )
        })
    }

    /// One that has not been tried, unless that is in worse health than one that may be tried again.
    fn pick_another(&self, tried: &[Arc<Backend>], may_repeat: bool) -> Option<Arc<Backend>> {
        let was_tried = |backend: &Arc<Backend>| tried.iter().any(|it| Arc::ptr_eq(it, backend));
        let backends = self.lock();
        let allowed = backends.all.iter().filter(|backend| may_repeat || !was_tried(backend));
        allowed
            .min_by_key(|backend| (backend.health(), was_tried(backend), backend.pool.streams()))
            .cloned()
    }

    async fn resolve(self: &Arc<Self>, target: &Target) {
        let resolved = resolve::addresses(target, self.connector.timeout).await;
        let mut backends = self.lock();
        let addresses = match resolved {
            Ok(addresses) => addresses,
            // The addresses from before are the best that is known.
            Err(error) => {
                let error = io::Error::other(format!("{target} cannot be resolved: {error}"));
                tracing::warn!(target: "tonic_issues", %error, "an upstream's addresses are left as they were");
                return backends.unresolved = Some(error.into());
            }
        };
        backends
            .all
            .retain(|it| it.pool.address.target != *target || addresses.contains(&it.pool.address));
        for address in addresses {
            if backends.all.iter().all(|backend| backend.pool.address != address) {
                let backend = Arc::new(Backend::new(Pool::new(address, self.connector.clone())));
                tokio::spawn(keep_examining(Arc::downgrade(self), Arc::downgrade(&backend)));
                backends.all.push(backend);
            }
        }
        self.rebalance(&mut backends);
    }

    fn set_health(&self, backend: &Backend, health: Health) {
        if backend.set_health(health) {
            self.rebalance(&mut self.lock());
        }
    }

    fn rebalance(&self, backends: &mut Backends) {
        let health = backends.all.iter().map(|backend| backend.health()).min();
        let best: Vec<_> = backends
            .all
            .iter()
            .filter(|it| Some(it.health()) <= health)
            .cloned()
            .map(Candidate)
            .collect();
        self.connector.stats.addresses.set(backends.all.len() as i64);
        self.connector.stats.healthy.set(if health == Some(Health::Serving) {
            best.len() as i64
        } else {
            0
        });
        backends.best =
            best.first().map(|candidate| candidate.0.clone()).or(backends.all.first().cloned());
        backends.balancer = (best.len() > 1).then(|| Balance::new(ServiceList::new(best)));
    }

    fn lock(&self) -> MutexGuard<'_, Backends> {
        self.backends.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn keep_resolving(upstreams: Weak<Upstreams>, target: Target) {
    loop {
        sleep(resolve::INTERVAL).await;
        let Some(upstreams) = upstreams.upgrade() else { return };
        upstreams.resolve(&target).await;
    }
}

/// Ends when the backend's address is gone.
async fn keep_examining(upstreams: Weak<Upstreams>, backend: Weak<Backend>) {
    let mut monitor = Monitor::default();
    tokio::task::yield_now().await;
    while let (Some(upstreams), Some(backend)) = (upstreams.upgrade(), backend.upgrade()) {
        let is_alone = upstreams.lock().all.len() == 1;
        upstreams.set_health(&backend, monitor.examine(&backend, is_alone).await);
        drop((upstreams, backend));
        sleep(health::INTERVAL).await;
    }
}
