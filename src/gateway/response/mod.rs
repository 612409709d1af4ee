//! The REST response, made from the gRPC one.

mod error;
mod framing;
mod stream;
mod success;
mod wanted;

use std::{future::poll_fn, sync::Arc};

use bytes::Bytes;
use http::{Method, Response, StatusCode, header, request::Parts};
use http_body::Body as _;
use http_body_util::Full;
use tokio::time::timeout;
use tonic::body::Body;

pub(super) use self::framing::LAST_EVENT_ID;
use self::{framing::Framing, wanted::Wanted};
use super::{
    answer::{self, Event, Failed, Failure, Messages},
    layer::Gateway,
    metadata::{self, Block},
    validate,
};
use crate::{
    call::{BoxError, Call, FinishedHead, Protocol, Source, deadline::Deadline, headers, plain},
    model::http as codes,
    routes::Route,
};

/// One REST call, from the moment that it is passed inward.
#[derive(Clone)]
pub(super) struct Exchange {
    gateway: Arc<Gateway>,
    pub call: Arc<Call>,
    route: Option<usize>,
    wanted: Wanted,
    is_head: bool,
}

impl Exchange {
    pub fn new(
        gateway: Arc<Gateway>,
        call: Arc<Call>,
        route: Option<usize>,
        request: &Parts,
    ) -> Self {
        let (_, query) = call.rest_url().unwrap_or_default();
        Self {
            wanted: Wanted::of(&gateway, &request.headers, query),
            gateway,
            call,
            route,
            is_head: request.method == Method::HEAD,
        }
    }

    pub fn unmatched(gateway: &Arc<Gateway>, request: &Parts) -> Self {
        let call = Call::new(&gateway.api, &Protocol::UNMATCHED, None, request);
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
        let (mut parts, body) =
            match answer::wait(&self.call, started, &mut Deadline::default()).await {
                Ok(response) => response.into_parts(),
                Err(failed) => return self.error_response(*failed),
            };
        let is_bare_404 = parts.status == StatusCode::NOT_FOUND && body.is_end_stream();
        if parts.headers.contains_key(headers::STATUS) || (is_bare_404 && !allowed.is_empty()) {
            return self.refuse(&allowed);
        }
        if let Some(finished) = FinishedHead::take(self.call.api(), &mut parts) {
            return self.error_response(*Failure::new(finished, parts.headers));
        }
        match Response::from_parts(parts, body) {
            response if plain::is_failure(&self.call, &response) => {
                self.error_response(*self.fail(plain::read(response).await))
            }
            response => {
                self.call.observer().note_success();
                response
            }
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
        let response = answer::wait(&self.call, started, &mut deadline).await;
        let opened = response.and_then(|response| Messages::open(&self.call, response, deadline));
        let (mut messages, mut sent) = match opened {
            Ok(opened) => opened,
            Err(failed) => return self.error_response(*failed),
        };
        let is_stream = self.call.method().is_some_and(|method| method.server_streaming);
        // The status line waits for the first message, so that an early failure is an ordinary one.
        let first = poll_fn(|cx| messages.poll_next(&self.call, cx));
        let first = match is_stream
            && self.framing() == Framing::Events
            && !self.call.protocol().is_validate_only
        {
            true => Box::pin(timeout(stream::QUIET_START, first)).await.ok(),
            false => Some(first.await),
        };
        let outcome = match first {
            Some(Event::Failed(failed)) => Err(failed),
            Some(Event::End(_)) if self.call.handoff().is_validated() => {
                let method = self.call.name();
                tracing::debug!(target: "tonic_issues", method, validate_only = true, "request is valid");
                Ok(validate::answer())
            }
            _ if self.call.protocol().is_validate_only => {
                Err(answer::broken(&self.call, "The request was answered without being checked"))
            }
            Some(first) if !is_stream => (messages.only(&self.call, first).await)
                .and_then(|(message, trailers)| self.whole_response(message, trailers)),
            first => stream::respond(&self, messages, first),
        };
        match outcome {
            Ok(mut response) => {
                self.add_metadata(sent, Block::Headers, &mut response);
                response
            }
            Err(failed) => {
                let mut response = self.error_response(*failed);
                metadata::forget_the_body(&mut sent);
                self.gateway.put_metadata(sent, Block::Headers, response.headers_mut());
                response
            }
        }
    }

    pub fn fail(&self, source: Source) -> Failed {
        answer::fail(&self.call, source)
    }

    fn route(&self) -> Option<&Route> {
        self.gateway.api.routes().all().get(self.route?)
    }

    fn framing(&self) -> Framing {
        match self.wanted.is_events {
            _ if self.is_raw() => Framing::Raw,
            true => Framing::Events,
            false => Framing::Json(self.wanted.streams),
        }
    }

    fn with_body(&self, mut response: Response<Bytes>) -> Response<Body> {
        if self.is_head {
            let length = std::mem::take(response.body_mut()).len();
            response.headers_mut().insert(header::CONTENT_LENGTH, length.into());
        }
        response.map(|body| Body::new(Full::new(body)))
    }
}
