//! A finished failure, as a REST caller is shown it.

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Response, header};
use tonic::body::Body;

use super::Exchange;
use crate::{
    gateway::metadata,
    model::{Envelope, Path},
    render::{self, Format},
    routes::BodyRule,
};

impl Exchange {
    pub(super) fn error_response(&self, (envelope, sent): (Envelope, HeaderMap)) -> Response<Body> {
        let envelope = self.as_shown(envelope);
        let mut response = match (self.accept.problem, self.own_body(&envelope)) {
            (true, _) => self.render(&envelope, Format::Problem),
            (false, Some(body)) => self.render(&envelope, Format::Envelope).map(|_| body),
            (false, None) => self.render(&envelope, self.gateway.error_format),
        };
        let varies = match self.gateway.api.translations().is_empty() {
            true => "accept",
            false => "accept, accept-language",
        };
        response.headers_mut().insert(header::VARY, HeaderValue::from_static(varies));
        metadata::into_headers(sent, response.headers_mut());
        render::challenge(&mut response, &self.gateway.api.settings().www_authenticate);
        response.extensions_mut().insert(envelope);
        self.with_body(response.map(Bytes::from))
    }

    /// The last document of a stream that has failed.
    pub(super) fn error_document(&self, envelope: Envelope) -> String {
        let envelope = self.as_shown(envelope);
        match (self.own_body(&envelope), self.gateway.error_format) {
            // The flat format has `error` for a key already.
            (None, Format::Flat) => self.render(&envelope, Format::Flat).into_body(),
            (own, _) => format!("{{\"error\":{}}}", own.unwrap_or_else(|| envelope.to_json())),
        }
    }

    fn own_body(&self, envelope: &Envelope) -> Option<String> {
        self.gateway.error_body.as_ref()?.write(envelope)
    }

    fn render(&self, envelope: &Envelope, format: Format) -> Response<String> {
        envelope.respond(format, self.route().is_none_or(|route| route.body != BodyRule::None))
    }

    /// With `body_relative_paths`, starts the paths at the HTTP body.
    fn as_shown(&self, mut envelope: Envelope) -> Envelope {
        if let (true, Some(route), Some(input)) =
            (self.gateway.body_relative_paths, self.route(), self.call.input())
        {
            let fields = self.gateway.api.schema().follow(input, route.body_field());
            let prefix: Path = fields.iter().map(|field| &field.name).collect();
            for issue in envelope.issues_mut().iter_mut().filter(|issue| !issue.url_path) {
                if issue.path.starts_with(&prefix) {
                    issue.path.segments_mut().drain(..fields.len());
                }
            }
        }
        envelope
    }
}
