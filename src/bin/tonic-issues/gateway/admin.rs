//! `/healthz`, `/readyz` and `/metrics`.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use http::{HeaderValue, Method, Response, header, request::Parts};
use tonic_issues::{Envelope, Format, http as codes};

use super::metrics::Metrics;
use crate::upstream::Upstreams;

pub(super) const PAGES: [&str; 3] = ["/healthz", "/readyz", "/metrics"];
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) struct Admin {
    upstreams: Arc<Upstreams>,
    metrics: Arc<Metrics>,
    is_draining: AtomicBool,
}

impl Admin {
    pub fn new(upstreams: Arc<Upstreams>, metrics: Arc<Metrics>) -> Self {
        Self { upstreams, metrics, is_draining: AtomicBool::new(false) }
    }

    pub fn start_draining(&self) {
        self.is_draining.store(true, Ordering::Relaxed);
    }

    /// Which of the three paths a request is for.
    pub fn page(request: &Parts) -> Option<&'static str> {
        let is_read = matches!(request.method, Method::GET | Method::HEAD);
        PAGES.into_iter().find(|page| is_read && *page == request.uri.path())
    }

    pub async fn answer(&self, page: Option<&str>) -> Response<String> {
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
        match self.upstreams.is_any_serving().await {
            true => Ok(()),
            false => Err(codes::SERVICE_UNAVAILABLE.detail("No upstream is serving").into()),
        }
    }
}
