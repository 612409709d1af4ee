//! `/healthz`, `/readyz` and `/metrics`.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use http::{HeaderValue, Method, Request, Response, header};
use tokio::{task::JoinSet, time::timeout};
use tonic::{
    Code,
    body::Body,
    transport::{Channel, Endpoint},
};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};
use tower::{ServiceExt, service_fn};

use super::{Stack, metrics::Metrics};
use tonic_issues::{Envelope, Format, http as codes};

/// Under the second that a Kubernetes probe waits by default.
const PROBE_TIMEOUT: Duration = Duration::from_millis(900);
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) struct Admin {
    /// A channel of its own for each upstream, because the balanced one would pick at random.
    upstreams: Vec<Channel>,
    metrics: Arc<Metrics>,
    is_draining: AtomicBool,
}

impl Admin {
    pub fn new(endpoints: &[Endpoint], metrics: Arc<Metrics>) -> Self {
        let upstreams = endpoints.iter().map(Endpoint::connect_lazy).collect();
        Self { upstreams, metrics, is_draining: AtomicBool::new(false) }
    }

    pub fn start_draining(&self) {
        self.is_draining.store(true, Ordering::Relaxed);
    }

    /// A service for the three paths, which gives all other requests to `rest`.
    pub fn before(self: Arc<Self>, rest: Option<Stack>) -> Stack {
        Stack::new(service_fn(move |request: Request<Body>| {
            let is_read = matches!(*request.method(), Method::GET | Method::HEAD);
            let page = ["/healthz", "/readyz", "/metrics"]
                .into_iter()
                .find(|page| is_read && *page == request.uri().path());
            let (admin, rest) = (self.clone(), rest.clone());
            async move {
                match (page, rest) {
                    (None, Some(rest)) => rest.oneshot(request).await,
                    (page, _) => Ok(Box::pin(admin.answer(page)).await.map(Body::new)),
                }
            }
        }))
    }

    async fn answer(&self, page: Option<&str>) -> Response<String> {
        let plain = || ("text/plain", "ok\n".to_owned());
        let answer = match page {
            Some("/healthz") => Ok(plain()),
            Some("/readyz") => self.readiness().await.map(|()| plain()),
            Some("/metrics") => Ok((OPEN_METRICS, self.metrics.to_text())),
            _ => Err(codes::NOT_FOUND.into()),
        };
        answer.map_or_else(
            |envelope| envelope.to_response(Format::Envelope),
            |(content_type, body)| {
                let mut response = Response::new(body);
                response
                    .headers_mut()
                    .insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
                response
            },
        )
    }

    async fn readiness(&self) -> Result<(), Envelope> {
        if self.is_draining.load(Ordering::Relaxed) {
            return Err(codes::SERVICE_UNAVAILABLE.detail("The gateway is shutting down").into());
        }
        let probes = self
            .upstreams
            .iter()
            .map(|channel| timeout(PROBE_TIMEOUT, is_serving(channel.clone())));
        let mut probes: JoinSet<_> = probes.collect();
        while let Some(outcome) = probes.join_next().await {
            if matches!(outcome, Ok(Ok(true))) {
                return Ok(());
            }
        }
        Err(codes::SERVICE_UNAVAILABLE.detail("No upstream is serving").into())
    }
}

/// A server with no health service, or one that wants credentials for it, has still answered.
async fn is_serving(channel: Channel) -> bool {
    match HealthClient::new(channel).check(HealthCheckRequest::default()).await {
        Ok(answer) => answer.get_ref().status() == ServingStatus::Serving,
        Err(status) => matches!(
            status.code(),
            Code::Unimplemented | Code::NotFound | Code::Unauthenticated | Code::PermissionDenied
        ),
    }
}
