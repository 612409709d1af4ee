//! The response of a call that succeeded: its body, and the status that the handler chose.

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Response, StatusCode, header};
use tonic::body::Body;

use super::{Exchange, Failed};
use crate::{
    api::Reservation,
    call::{Source, headers::find},
    gateway::metadata::Block,
    protojson::{Unwritable, Writer},
    schema::{Known, runs::Runs},
    status::HTTP_CODE,
};

const JSON: HeaderValue = HeaderValue::from_static("application/json");

impl Exchange {
    pub(super) fn whole_response(
        &self,
        message: Bytes,
        trailers: HeaderMap,
    ) -> Result<Response<Body>, Failed> {
        let (content_type, body) = match self.http_body(&message)? {
            Some(raw) => raw,
            None => {
                let mut json = Vec::with_capacity(64 + message.len() * 5 / 2);
                self.write_json(&message, &mut json)?;
                (JSON, self.counted(json))
            }
        };
        let mut response = Response::new(body);
        response.headers_mut().insert(header::CONTENT_TYPE, content_type);
        let mut response = self.with_body(response);
        self.add_metadata(trailers, Block::Trailers, &mut response);
        Ok(response)
    }

    pub(super) fn write_json(&self, message: &[u8], out: &mut Vec<u8>) -> Result<(), Failed> {
        let schema = self.gateway.api.schema();
        let Some((route, method)) = self.route().zip(self.call.method()) else {
            return Ok(());
        };
        let writer = Writer::new(schema, self.wanted.style, out);
        let written = writer.document(schema.message(method.output), &route.response_body, message);
        written.map_err(|why: Unwritable| self.fail(Source::Error(why.into())))
    }

    /// JSON counts against the budget for memory until the caller has taken it.
    pub(super) fn counted(&self, json: Vec<u8>) -> Bytes {
        Reservation::count(self.call.memory(), json)
    }

    pub(super) fn is_raw(&self) -> bool {
        let body = self.route().and_then(|route| route.response_message(self.gateway.api.schema()));
        body.is_some_and(|body| body.known == Known::HttpBody)
    }

    /// The content type and the data, if the response body is a `google.api.HttpBody`.
    pub(super) fn http_body(&self, bytes: &Bytes) -> Result<Option<(HeaderValue, Bytes)>, Failed> {
        let read = || {
            let schema = self.gateway.api.schema();
            let (mut runs, mut message) = (Runs::new(), schema.message(self.call.method()?.output));
            let mut span = runs.open(message, bytes)?;
            for field in schema.follow(message, &self.route()?.response_body) {
                message = schema.child(field)?;
                span = runs.open_merged(message, runs.of(&span, field))?;
            }
            let part =
                |number| Some(runs.last(runs.of(&span, message.field_numbered(number)?)).bytes);
            let content_type = match part(1)? {
                [] => HeaderValue::from_static("application/octet-stream"),
                named => HeaderValue::from_bytes(named).ok()?,
            };
            Some((content_type, bytes.slice_ref(part(2)?)))
        };
        let unusable = || {
            self.fail(Source::Error(
                "the HttpBody is malformed, or its content type is no header value".into(),
            ))
        };
        self.is_raw().then(|| read().ok_or_else(unusable)).transpose()
    }

    /// Adds the metadata of a success, in which the handler may have described the response.
    pub(super) fn add_metadata(
        &self,
        metadata: HeaderMap,
        block: Block,
        response: &mut Response<Body>,
    ) {
        if let Some(code) = find(&metadata, const { http::HeaderName::from_static(HTTP_CODE) }) {
            self.set_status(code, response);
        }
        // Only the handler can have compressed raw bytes, and only it can say so.
        if let Some(encoding) = find(&metadata, header::CONTENT_ENCODING).filter(|_| self.is_raw())
        {
            response.headers_mut().insert(header::CONTENT_ENCODING, encoding.clone());
        }
        self.gateway.put_metadata(metadata, block, response.headers_mut());
    }

    fn set_status(&self, code: &HeaderValue, response: &mut Response<Body>) {
        let status = StatusCode::from_bytes(code.as_bytes()).ok();
        let Some(status) = status.filter(|it| it.is_success() || it.is_redirection()) else {
            let method = self.call.name();
            return tracing::warn!(target: "tonic_issues", method, ?code, "x-http-code is no status from 200 to 399, so the answer is 200");
        };
        *response.status_mut() = status;
        if matches!(status.as_u16(), 204 | 205 | 304) {
            *response.body_mut() = Body::empty();
            response.headers_mut().remove(header::CONTENT_TYPE);
            response.headers_mut().remove(header::CONTENT_LENGTH);
        }
    }
}
