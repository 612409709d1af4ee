//! Finds out whether a backend serves: by gRPC's health check, or else by connecting to it.

use std::{sync::Arc, time::Duration};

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
    call::{self, Failure, Kind},
    connection::Connection,
    upload::Upload,
};

pub(super) const INTERVAL: Duration = Duration::from_secs(2);
/// Under the second that a Kubernetes probe waits by default.
const CHECK_TIMEOUT: Duration = Duration::from_millis(900);
/// How long a server with no health service is spared the question, which it may log as an error.
const SPARED: Duration = Duration::from_secs(60);
/// Whatever `--connect-timeout` is.
const PROBE_TIMEOUT: Duration = Duration::from_secs(5);
/// After this long without an answer, the calls that wait for one are failed.
const GIVE_UP: Duration = Duration::from_secs(10);

pub(super) enum Answer {
    Serving,
    NotServing,
    /// It has no health service, or wants credentials for it. It has still answered.
    Unsupported,
    None,
}

pub(super) async fn check(backend: Arc<Backend>) -> Answer {
    let send = service_fn(|request: Request<Body>| {
        let backend = backend.clone();
        async move {
            let (head, body) = request.into_parts();
            let mut upload = Upload::whole(body.collect().await?.to_bytes());
            call::attempt(&backend, &head, Kind::Unary, &mut upload).await.map_err(|failure| {
                match failure {
                    Failure::Final(status) => status,
                    _ => Status::unavailable(""),
                }
            })
        }
    });
    // A server may compress even if it is not asked to.
    let mut client = HealthClient::new(send).accept_compressed(Gzip).accept_compressed(Deflate);
    match timeout(CHECK_TIMEOUT, client.check(HealthCheckRequest::default())).await {
        Ok(Ok(answer)) if answer.get_ref().status() == ServingStatus::Serving => Answer::Serving,
        Ok(Ok(_)) => Answer::NotServing,
        Ok(Err(status))
            if matches!(
                status.code(),
                Code::Unimplemented
                    | Code::NotFound
                    | Code::Unauthenticated
                    | Code::PermissionDenied
            ) =>
        {
            Answer::Unsupported
        }
        _ => Answer::None,
    }
}

/// What is remembered of one backend from round to round.
#[derive(Default)]
pub(super) struct Monitor {
    unsupported_at: Option<Instant>,
    unreachable_since: Option<Instant>,
}

impl Monitor {
    /// A backend that `is_alone` gets every call whatever it says, so it is not asked.
    pub async fn examine(&mut self, backend: &Arc<Backend>, is_alone: bool) -> Health {
        let (pool, before) = (&backend.pool, backend.health());
        let has_sent = pool.tidy();
        let is_asked = !is_alone
            && (before == Health::Unreachable
                || self.unsupported_at.is_none_or(|at| at.elapsed() > SPARED));
        let answer = if is_asked { check(backend.clone()).await } else { Answer::None };
        let health = match answer {
            Answer::NotServing => Health::NotServing,
            Answer::Serving => Health::Serving,
            Answer::Unsupported => {
                self.unsupported_at = Some(Instant::now());
                Health::Serving
            }
            Answer::None
                if before == Health::Serving && (has_sent || (is_alone && pool.streams() == 0)) =>
            {
                before
            }
            // A busy server may be late with the check, and only a frozen one with a new connection.
            Answer::None => {
                match timeout(PROBE_TIMEOUT, Connection::open(&pool.connector, &pool.address)).await
                {
                    Ok(Ok(_)) if before == Health::NotServing && !is_alone => before,
                    Ok(Ok(_)) => Health::Serving,
                    Ok(Err(error)) if error.kind() != std::io::ErrorKind::TimedOut => {
                        // One that refuses connections may be finishing its calls before it stops.
                        self.unreachable_since = None;
                        return Health::Unreachable;
                    }
                    _ => Health::Unreachable,
                }
            }
        };
        if health != Health::Unreachable || has_sent {
            self.unreachable_since = None;
        } else if self.unreachable_since.get_or_insert_with(Instant::now).elapsed() >= GIVE_UP {
            pool.close();
        }
        health
    }
}
