//! Finds out whether a backend serves, by gRPC's health check. The verdicts are those of gRFC A17.
//!
//! It asks with `Check`, since the stream of a `Watch` would keep a server from stopping gracefully.

use std::{
    io,
    sync::{Arc, OnceLock},
    time::Duration,
};

use http::Request;
use http_body_util::BodyExt;
use tokio::time::{Instant, timeout};
use tonic::{
    Code, Status,
    body::Body,
    codec::CompressionEncoding::{Deflate, Gzip},
};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};
use tower::service_fn;

use super::{
    backend::{Backend, Health},
    call::{self, Failure},
    request::{Kind, Outgoing},
    status,
    upload::Upload,
};

/// How long a server with no health service is spared the question, which it may log as an error.
const SPARED: Duration = Duration::from_secs(60);
/// For this many checks, a server that was found to be busy is taken to be so still.
const BUSY_CHECKS: u32 = 4;

/// A state, and the reason for it.
pub(super) type Verdict = (Health, String);

enum Answer {
    Serving,
    /// It has no health service, or wants credentials for it.
    Unsupported,
    NotServing(String),
    Unreachable(String),
    /// It has said that it has too much to do.
    Busy,
    None,
}

async fn ask(backend: &Arc<Backend>) -> Answer {
    let unreachable = Arc::new(OnceLock::new());
    let send = service_fn(|request: Request<Body>| {
        let (backend, unreachable) = (backend.clone(), unreachable.clone());
        async move {
            let (head, body) = request.into_parts();
            let mut upload = Upload::whole(body.collect().await?.to_bytes());
            let start = std::time::Instant::now();
            let call = Outgoing { head, kind: Kind::Unary, header_size: 0, start };
            call::attempt(&backend, &call, &mut upload).await.map_err(|failure| match failure {
                Failure::Final(status) => status,
                Failure::Unreachable(status) => {
                    unreachable.get_or_init(|| status::cause(&status));
                    status
                }
                Failure::Declined(_) | Failure::Crossed(_) => Status::resource_exhausted(""),
            })
        }
    });
    // A server may compress even if it is not asked to.
    let mut client = HealthClient::new(send).accept_compressed(Gzip).accept_compressed(Deflate);
    let patience = backend.pool.connector.timers().health_timeout;
    let answer = timeout(patience, client.check(HealthCheckRequest::default())).await;
    if let Some(why) = unreachable.get() {
        return Answer::Unreachable(why.clone());
    }
    match answer {
        Ok(Ok(answer)) if answer.get_ref().status() == ServingStatus::Serving => Answer::Serving,
        Ok(Ok(answer)) => {
            Answer::NotServing(format!("it says {}", answer.get_ref().status().as_str_name()))
        }
        Ok(Err(status)) => match status.code() {
            Code::Unimplemented
            | Code::NotFound
            | Code::Unauthenticated
            | Code::PermissionDenied => Answer::Unsupported,
            Code::ResourceExhausted | Code::DeadlineExceeded => Answer::Busy,
            code => Answer::NotServing(format!("its health check fails with {code:?}")),
        },
        Err(_) => Answer::None,
    }
}

/// What is remembered of one backend from check to check.
#[derive(Default)]
pub(super) struct Monitor {
    unsupported_at: Option<Instant>,
    is_watched: bool,
    busy_checks: u32,
    frozen_since: Option<Instant>,
}

impl Monitor {
    /// `None` if there is no news. A backend that `is_alone` gets every call whatever it says, so it
    /// is only asked once someone wants to know, or when its calls wait in silence.
    pub async fn examine(
        &mut self,
        backend: &Arc<Backend>,
        is_alone: bool,
        is_prompted: bool,
    ) -> Option<Verdict> {
        let (pool, before) = (&backend.pool, backend.health());
        let survey = pool.survey();
        let is_spared = self.unsupported_at.is_some_and(|at| at.elapsed() < SPARED);
        self.is_watched |= is_prompted;
        let is_unwatched = is_alone && !self.is_watched;
        let seems_well = before <= Health::Unknown && (survey.has_spoken || pool.calls() == 0);
        if seems_well && (is_unwatched || (is_spared && survey.is_connected && !is_prompted)) {
            return None;
        }
        let answer = ask(backend).await;
        self.unsupported_at = matches!(answer, Answer::Unsupported).then(Instant::now);
        // It runs, which says nothing new of one that is known to serve or not to.
        let alive = || (before != Health::NotServing).then(|| (Health::Serving, String::new()));
        let (busy_checks, frozen_since) =
            (std::mem::take(&mut self.busy_checks), self.frozen_since.take());
        match answer {
            Answer::Serving | Answer::Unsupported => Some((Health::Serving, String::new())),
            Answer::NotServing(why) => Some((Health::NotServing, why)),
            Answer::Unreachable(why) => Some((Health::Unreachable, why)),
            Answer::Busy => alive(),
            Answer::None if pool.survey().has_spoken || survey.has_spoken => alive(),
            Answer::None if busy_checks > 0 => {
                self.busy_checks = busy_checks - 1;
                None
            }
            // A busy server may be late with the check, and only a frozen one with a new connection.
            Answer::None => match pool.reconnect().await {
                Ok(()) => {
                    self.busy_checks = BUSY_CHECKS;
                    alive()
                }
                // One that refuses connections may be finishing its calls before it stops.
                Err(error) => {
                    let since = frozen_since.unwrap_or_else(Instant::now);
                    self.frozen_since = (error.kind() == io::ErrorKind::TimedOut).then_some(since);
                    if since.elapsed() >= pool.connector.timers().abandon_after {
                        pool.abandon();
                    }
                    Some((Health::Unreachable, error.to_string()))
                }
            },
        }
    }
}
