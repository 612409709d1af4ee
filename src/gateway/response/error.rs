//! A finished failure, as a REST caller is shown it.

use bytes::Bytes;
use http::{HeaderValue, Response, header};
use tonic::{Status, body::Body};

use super::{Exchange, Failure};
use crate::{
    gateway::metadata::Block,
    model::{Envelope, Path},
    render::{self, Format, Setting},
    routes::BodyRule,
};

impl Exchange {
    pub fn error_response(
        &self,
        Failure { envelope, status, metadata }: Failure,
    ) -> Response<Body> {
        let envelope = self.as_shown(envelope);
        let mut response = match self.own_body(&envelope) {
            Some(body) => self.render(&envelope, &status, Format::Envelope).map(|_| body),
            None => self.render(
                &envelope,
                &status,
                self.wanted.errors.unwrap_or(self.gateway.error_format),
            ),
        };
        let varies = match self.gateway.api.messages().has_languages() {
            true => "accept, accept-language",
            false => "accept",
        };
        response.headers_mut().insert(header::VARY, HeaderValue::from_static(varies));
        self.gateway.put_metadata(metadata, Block::Headers, response.headers_mut());
        render::challenge(&mut response, &self.gateway.api.settings().www_authenticate);
        response.extensions_mut().insert(envelope);
        self.with_body(response.map(Bytes::from))
    }

    /// The last document of a stream that has failed.
    pub(super) fn error_document(&self, Failure { envelope, status, .. }: Failure) -> String {
        let envelope = self.as_shown(envelope);
        let asked = self.wanted.errors.filter(|format| *format != Format::Problem);
        let own = self.gateway.error_body.as_ref().filter(|_| asked.is_none());
        let body = match (
            own.and_then(|it| it.write(&envelope)),
            asked.unwrap_or(self.gateway.error_format),
        ) {
            (Some(own), _) => own,
            // These have `error` for a key already.
            (None, format @ (Format::Flat | Format::Google)) => {
                return self.render(&envelope, &status, format).into_body();
            }
            (None, Format::Status) => self.render(&envelope, &status, Format::Status).into_body(),
            (None, _) => envelope.to_json(),
        };
        format!("{{\"error\":{body}}}")
    }

    fn own_body(&self, envelope: &Envelope) -> Option<String> {
        self.gateway.error_body.as_ref().filter(|_| self.wanted.errors.is_none())?.write(envelope)
    }

    fn render(&self, envelope: &Envelope, status: &Status, format: Format) -> Response<String> {
        let setting = Setting {
            route_has_body: self.route().is_none_or(|route| route.body != BodyRule::None),
            status: Some(status),
            own_detail: &|detail| self.gateway.api.detail_to_json(detail),
            link: self.gateway.api.link_to(envelope.layer(), envelope.first().code()),
        };
        envelope.respond(format, setting)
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
