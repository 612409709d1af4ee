//! The REST response, made from the gRPC one.

mod accept;
mod error;
mod messages;
mod stream;

use std::{future::poll_fn, pin::pin, sync::Arc};

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, header, request::Parts};
use http_body::Body as _;
use http_body_util::Full;
use tonic::body::Body;

use self::{
    accept::Accept,
    messages::{Event, Messages},
};
use super::{layer::Gateway, metadata};
use crate::{
    api::Reservation,
    call::{
        BoxError, Call, Source,
        deadline::Deadline,
        guarded, headers,
        pipeline::{self, Finished},
        plain,
        response::{self, Head},
    },
    model::{Envelope, http as codes},
    protojson::{Unwritable, Writer},
    routes::Route,
    schema::{Known, runs::Runs},
};

const JSON: HeaderValue = HeaderValue::from_static("application/json");

/// One REST call, from the moment that it is passed inward.
#[derive(Clone)]
pub(super) struct Exchange {
    gateway: Arc<Gateway>,
    pub call: Arc<Call>,
    route: Option<usize>,
    accept: Accept,
    is_head: bool,
}

/// A finished failure, and its metadata.
type Failed = Box<(Envelope, HeaderMap)>;

impl Exchange {
    pub fn new(
        gateway: Arc<Gateway>,
        call: Arc<Call>,
        route: Option<usize>,
        request: &Parts,
    ) -> Self {
        Self {
            gateway,
            call,
            route,
            accept: Accept::of(&request.headers),
            is_head: request.method == Method::HEAD,
        }
    }

    pub fn unmatched(gateway: &Arc<Gateway>, request: &Parts) -> Self {
        let call = Call::rest(
            &gateway.api,
            None,
            request.uri.clone(),
            request.uri.path().len(),
            &request.headers,
        );
        Self::new(gateway.clone(), Arc::new(call), None, request)
    }

    /// The answer where no route matches: 405 if some other method would, else 404.
    pub fn refuse(&self, allowed: &[Method]) -> Response<Body> {
        let code = if allowed.is_empty() { codes::NOT_FOUND } else { codes::METHOD_NOT_ALLOWED };
        let mut response = self.error_response(*self.fail(code.into()));
        let allow = allowed.iter().map(Method::as_str).collect::<Vec<_>>().join(", ");
        if let (Ok(allow), false) = (allow.try_into(), allowed.is_empty()) {
            response.headers_mut().insert(header::ALLOW, allow);
        }
        response
    }

    /// Passes on the inner service's answer to an unmatched request, unless tonic's fallback gave it.
    pub async fn relay<B, E>(
        self,
        started: Result<impl Future<Output = Result<Response<B>, E>>, Source>,
        allowed: Vec<Method>,
    ) -> Response<Body>
    where
        B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
        E: Into<BoxError>,
    {
        let (mut parts, body) = match self.wait(started, &mut Deadline::default()).await {
            Ok(response) => response.into_parts(),
            Err(failed) => return self.error_response(*failed),
        };
        let is_bare_404 = parts.status == StatusCode::NOT_FOUND && body.is_end_stream();
        if parts.headers.contains_key(headers::STATUS) || (is_bare_404 && !allowed.is_empty()) {
            return self.refuse(&allowed);
        }
        if response::is_finished(&self.call, &parts)
            && let Some(envelope) = parts.extensions.remove()
        {
            return self.error_response((envelope, parts.headers));
        }
        match Response::from_parts(parts, body) {
            response if plain::is_failure(&response) => {
                self.error_response(*self.fail(plain::read(response).await))
            }
            response => response,
        }
    }

    pub async fn respond<B, E>(
        self,
        started: Result<impl Future<Output = Result<Response<B>, E>>, Source>,
        mut deadline: Deadline,
    ) -> Response<Body>
    where
        B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
        E: Into<BoxError>,
    {
        let (mut messages, sent) = match self
            .wait(started, &mut deadline)
            .await
            .and_then(|response| self.open(response, deadline))
        {
            Ok(opened) => opened,
            Err(failed) => return self.error_response(*failed),
        };
        // The status line waits for the first message, so that an early failure is an ordinary one.
        let first = poll_fn(|cx| messages.poll_next(&self, cx)).await;
        let outcome =
            match (first, self.call.method().is_some_and(|method| method.server_streaming)) {
                (Event::Failed(failed), _) => Err(failed),
                (first, true) => stream::respond(&self, messages, first),
                (Event::End(_), false) => Err(self.broken("The response has no message")),
                (Event::Message(message), false) => {
                    match poll_fn(|cx| messages.poll_next(&self, cx)).await {
                        Event::End(trailers) => self.whole_response(message, trailers),
                        Event::Failed(failed) => Err(failed),
                        Event::Message(_) => {
                            Err(self.broken("The response has more than one message"))
                        }
                    }
                }
            };
        let mut response = outcome.unwrap_or_else(|failed| self.error_response(*failed));
        metadata::into_headers(sent, response.headers_mut());
        response
    }

    async fn wait<B, E>(
        &self,
        started: Result<impl Future<Output = Result<Response<B>, E>>, Source>,
        deadline: &mut Deadline,
    ) -> Result<Response<Body>, Failed>
    where
        B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
        E: Into<BoxError>,
    {
        let mut future = pin!(started.map_err(|source| self.fail(source))?);
        let outcome = poll_fn(|cx| guarded::poll_call(future.as_mut(), deadline, cx)).await;
        outcome.map_err(|source| self.fail(source))
    }

    /// The messages and the metadata of a response that has not failed already.
    fn open(
        &self,
        response: Response<Body>,
        deadline: Deadline,
    ) -> Result<(Messages, HeaderMap), Failed> {
        let (mut parts, body) = response.into_parts();
        match Head::of(&parts) {
            Head::Open => Ok((Messages::new(Some(body), &parts.headers, deadline), parts.headers)),
            Head::Success => Ok((Messages::new(None, &parts.headers, deadline), parts.headers)),
            Head::Failure => Err(
                match parts
                    .extensions
                    .remove()
                    .filter(|_| response::is_finished(&self.call, &parts))
                {
                    Some(envelope) => Box::new((envelope, parts.headers)),
                    None => self.fail(response::take_failure(&mut parts)),
                },
            ),
            Head::NotGrpc => Err(self.fail(Source::Http(parts.into()))),
        }
    }

    fn fail(&self, source: Source) -> Failed {
        let Finished { envelope, mut status } = pipeline::run(&self.call, source);
        Box::new((envelope, std::mem::take(status.metadata_mut()).into_headers()))
    }

    fn broken(&self, detail: &'static str) -> Failed {
        self.fail(codes::BAD_GATEWAY.detail(detail).into())
    }

    fn route(&self) -> Option<&Route> {
        self.gateway.api.routes().all().get(self.route?)
    }

    fn whole_response(
        &self,
        message: Bytes,
        trailers: HeaderMap,
    ) -> Result<Response<Body>, Failed> {
        let (content_type, body) = match self.http_body(&message)? {
            Some(raw) => raw,
            None => {
                let mut json = Vec::with_capacity(64 + message.len() * 5 / 2);
                self.write_json(&message, &mut json)?;
                (JSON, self.counted(json)?)
            }
        };
        let mut response = Response::new(body);
        response.headers_mut().insert(header::CONTENT_TYPE, content_type);
        metadata::into_headers(trailers, response.headers_mut());
        Ok(self.with_body(response))
    }

    fn write_json(&self, message: &[u8], out: &mut Vec<u8>) -> Result<(), Failed> {
        let schema = self.gateway.api.schema();
        let Some((route, method)) = self.route().zip(self.call.method()) else {
            return Ok(());
        };
        let writer = Writer::new(schema, self.gateway.style, out);
        let written = writer.document(schema.message(method.output), &route.response_body, message);
        written.map_err(|why: Unwritable| self.fail(Source::Error(why.into())))
    }

    /// JSON counts against the budget for memory until the caller has taken it.
    fn counted(&self, json: Vec<u8>) -> Result<Bytes, Failed> {
        let counted = Reservation::default().attach(self.call.api().memory(), json.into());
        counted.map_err(|fault| self.fail(fault.into()))
    }

    fn is_raw(&self) -> bool {
        let body = self.route().and_then(|route| route.response_message(self.gateway.api.schema()));
        body.is_some_and(|body| body.known == Known::HttpBody)
    }

    /// The content type and the data, if the response body is a `google.api.HttpBody`.
    fn http_body(&self, bytes: &Bytes) -> Result<Option<(HeaderValue, Bytes)>, Failed> {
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

    fn with_body(&self, mut response: Response<Bytes>) -> Response<Body> {
        if self.is_head {
            let length = std::mem::take(response.body_mut()).len();
            response.headers_mut().insert(header::CONTENT_LENGTH, length.into());
        }
        response.map(|body| Body::new(Full::new(body)))
    }
}
