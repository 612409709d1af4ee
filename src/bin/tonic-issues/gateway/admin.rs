//! `/healthz`, `/readyz` and `/metrics`.

use std::sync::Arc;

use http::{HeaderValue, Method, Response, header, request::Parts};
use tonic_issues::{Format, http as codes};

use super::{metrics::Metrics, readiness::Readiness};
use crate::upstream::Upstreams;

pub(super) const PAGES: [&str; 3] = ["/healthz", "/readyz", "/metrics"];
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(super) struct Admin {
    pub upstreams: Arc<Upstreams>,
    pub readiness: Arc<Readiness>,
    pub metrics: Arc<Metrics>,
}

impl Admin {
    /// Which of the three paths a request is for.
    pub fn page(request: &Parts) -> Option<&'static str> {
        let is_read = matches!(request.method, Method::GET | Method::HEAD);
        PAGES.into_iter().find(|page| is_read && *page == request.uri.path())
    }

    pub async fn answer(&self, page: Option<&str>) -> Response<String> {
        let plain = || ("text/plain", "ok\n".to_owned());
        let answer = match page {
            Some("/healthz") => Ok(plain()),
            Some("/readyz") => self.readiness.probe().await.map(|()| plain()),
            Some("/metrics") => {
                self.upstreams.update_stats().await;
                Ok((OPEN_METRICS, self.metrics.to_text()))
            }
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
}
