//! The backends that stand for one server: keeps their list and their health current, and sends each
//! call to one.

use std::{
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
    task::{Context, Waker},
    time::Instant,
};

use futures_util::{FutureExt, future::join_all};
use http::{Request, Response};
use http_body_util::BodyExt;
use tokio::time::{sleep, timeout};
use tonic::{Status, body::Body};
use tower::{
    Service, balance::p2c::Balance, discover::ServiceList, service_fn, util::BoxCloneService,
};

use super::{
    backend::{Backend, Candidate, Health},
    call::{self, Failure},
    connector::{Connector, Target},
    health::Monitor,
    mismatch::Mismatch,
    pool::Pool,
    request::{self, Kind, Outgoing, SentTo},
    resolve, status,
    upload::Upload,
};

/// How often a call is tried again where a backend that is there did not take it.
const MAX_RETRIES: usize = 3;
/// A server that restarts closes all its connections at once, and a call can cross each of them.
const MAX_CROSSINGS: usize = 32;

/// For the gateway's own calls, which send one message.
pub(crate) type Channel = BoxCloneService<Request<Body>, Response<Body>, Status>;

pub(crate) struct Replicas {
    pub(super) targets: Vec<Target>,
    connector: Arc<Connector>,
    backends: Mutex<Backends>,
    mismatch: Mismatch,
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

impl Replicas {
    /// Resolves the host names, and goes on doing so.
    pub(super) async fn start(targets: &[Target], connector: Arc<Connector>) -> Arc<Self> {
        let (backends, mismatch) = Default::default();
        let replicas = Arc::new(Self { targets: targets.to_vec(), connector, backends, mismatch });
        join_all(targets.iter().map(|target| replicas.resolve(target))).await;
        for target in targets {
            tokio::spawn(keep_resolving(Arc::downgrade(&replicas), target.clone()));
        }
        replicas
    }

    /// A call is only tried again if no upstream has processed it, so that it never runs twice.
    pub async fn send(
        &self,
        call: &Outgoing,
        mut upload: Upload,
    ) -> Result<Response<Body>, Status> {
        let (mut backend, mut tried) = (self.pick()?, Vec::new());
        let (mut retries, mut crossings) = (0..MAX_RETRIES, 0..MAX_CROSSINGS);
        loop {
            if let Some(SentTo(address)) = call.head.extensions.get() {
                *address.lock().unwrap_or_else(PoisonError::into_inner) =
                    Some(backend.pool.address.to_string());
            }
            let (status, tries) = match call::attempt(&backend, call, &mut upload).await {
                Ok(response) => {
                    self.note_answer(&backend, call, &response);
                    return Ok(response);
                }
                Err(Failure::Unreachable(status)) => {
                    self.set_health(&backend, Health::Unreachable, &status::cause(&status));
                    (status, None)
                }
                Err(Failure::Declined(status)) => (status, Some(&mut retries)),
                Err(Failure::Crossed(status)) => (status, Some(&mut crossings)),
                Err(Failure::Final(status)) => return Err(status),
            };
            let may_repeat = tries.is_some();
            if !upload.can_restart() || tries.is_some_and(|tries| tries.next().is_none()) {
                return Err(status);
            }
            tried.push(backend.clone());
            backend = self.pick_another(&tried, may_repeat).ok_or(status)?;
            self.connector.stats.retries.inc();
        }
    }

    pub fn channel(self: Arc<Self>) -> Channel {
        Channel::new(service_fn(move |request: Request<Body>| {
            let (replicas, (head, body)) = (self.clone(), request.into_parts());
            let header_size = request::header_size(&head.uri, &head.headers);
            let call =
                Outgoing { head, kind: Kind::ServerStream, header_size, start: Instant::now() };
            async move { replicas.send(&call, Upload::whole(body.collect().await?.to_bytes())).await }
        }))
    }

    /// As the flags name it.
    pub fn name(&self) -> String {
        self.targets.iter().map(Target::to_string).collect::<Vec<_>>().join(", ")
    }

    pub(super) fn backends(&self) -> Vec<Arc<Backend>> {
        self.lock().all.clone()
    }

    /// Real calls feed the state of health too.
    fn note_answer(&self, backend: &Backend, call: &Outgoing, response: &Response<Body>) {
        let status = response.headers().get("grpc-status").map(|it| it.as_bytes());
        if status != Some(b"14")
            && matches!(backend.health(), Health::Unknown | Health::Unreachable)
        {
            self.set_health(backend, Health::Serving, "");
        }
        self.mismatch.note(call.head.uri.path(), &backend.pool.address, status);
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
            .min_by_key(|backend| (backend.health(), was_tried(backend), backend.pool.calls()))
            .cloned()
    }

    async fn resolve(self: &Arc<Self>, target: &Target) {
        let resolved = resolve::addresses(target, self.connector.timers().connect_timeout).await;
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

    fn set_health(&self, backend: &Backend, health: Health, why: &str) {
        if backend.set_health(health, why) {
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
        backends.best =
            best.first().map(|candidate| candidate.0.clone()).or(backends.all.first().cloned());
        backends.balancer = (best.len() > 1).then(|| Balance::new(ServiceList::new(best)));
    }

    fn lock(&self) -> MutexGuard<'_, Backends> {
        self.backends.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn keep_resolving(replicas: Weak<Replicas>, target: Target) {
    while let Some(interval) = replicas.upgrade().map(|it| it.connector.timers().resolve_interval) {
        sleep(interval).await;
        let Some(replicas) = replicas.upgrade() else { return };
        replicas.resolve(&target).await;
    }
}

/// Ends when the backend's address is gone.
async fn keep_examining(replicas: Weak<Replicas>, backend: Weak<Backend>) {
    let (mut monitor, mut is_prompted) = (Monitor::default(), false);
    while let (Some(replicas), Some(backend)) = (replicas.upgrade(), backend.upgrade()) {
        let (began, is_alone) = (tokio::time::Instant::now(), replicas.lock().all.len() == 1);
        // A prompt that has come meanwhile is for this round.
        is_prompted |= backend.prompt.notified().now_or_never().is_some();
        if let Some((health, why)) = monitor.examine(&backend, is_alone, is_prompted).await {
            replicas.set_health(&backend, health, &why);
        }
        backend.checked.send_replace(Some(began));
        let (prompt, interval) =
            (backend.prompt.clone(), replicas.connector.timers().health_interval);
        drop((replicas, backend));
        is_prompted = timeout(interval, prompt.notified()).await.is_ok();
    }
}
