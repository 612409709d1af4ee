use std::{
    convert::Infallible,
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{Request, Response, request::Parts};
use tonic::{body::Body, server::NamedService};
use tower::Service;

use super::{
    compression::{self, Compression},
    decoder::GrpcDecoder,
    future::ResponseFuture,
    passive::{self, WatchedBody},
};
use crate::{
    api::Api,
    call::{
        BoxError, Call, CallSlot, InnerAnswer, Linger, Protocol, deadline::Deadline,
        guarded::Guarded, headers, request::CheckedBody,
    },
};

/// The service that [`IssuesLayer`](crate::IssuesLayer) makes. It never fails: it answers.
#[derive(Debug, Clone)]
pub struct IssuesService<S> {
    inner: Guarded<S>,
    api: Api,
}

impl<S> IssuesService<S> {
    pub(super) fn new(inner: S, api: Api) -> Self {
        Self { inner: Guarded::new(inner), api }
    }

    /// The call that the gateway has handed on, or else a new one, and the deadline that is the
    /// layer's to keep.
    fn call_of(&self, head: &mut Parts) -> (Arc<Call>, Deadline) {
        // tonic serves a method whatever the content type, so the path alone must bring on the rules.
        let method = self.api.schema().method_at(head.uri.path());
        if let Some(call) = head.extensions.remove::<Arc<Call>>()
            && call.enter_layer(&self.api, method)
        {
            // The gateway keeps the time.
            return (call, Deadline::default());
        }
        let is_grpc = method.is_some() || headers::is_grpc(&head.headers);
        let protocol = if is_grpc { &Protocol::GRPC } else { &Protocol::ROUTE };
        let call = Arc::new(Call::new(&self.api, protocol, method, head));
        if let Some(slot) = head.extensions.remove::<CallSlot>() {
            slot.fill(&call);
        }
        let deadline = call.start_deadline(&mut head.headers);
        (call, deadline)
    }
}

impl<S, In, Out> Service<Request<In>> for IssuesService<S>
where
    S: Service<Request<Body>, Response = Response<Out>, Error: Into<BoxError>>,
    In: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    Out: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = ResponseFuture<S::Future>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let (mut head, body) = request.into_parts();
        let (call, deadline) = self.call_of(&mut head);
        let compression = Compression::of(&call, &head.headers);
        let mut body = Body::new(body);
        if call.protocol().inner_answer == InnerAnswer::Grpc {
            body = checked(&call, &mut head, body);
        }
        let request = Request::from_parts(head, body);
        let started = call.observer().span().in_scope(|| self.inner.call(request));
        ResponseFuture::new(started, call, deadline, compression)
    }
}

/// The body that the inner service reads in place of `body`.
fn checked(call: &Arc<Call>, head: &mut Parts, body: Body) -> Body {
    let encoding = compression::take_encoding(call, &mut head.headers);
    if call.is_passive() && !passive::must_hold_messages(call) {
        return Body::new(WatchedBody::new(body, call.clone(), encoding));
    }
    let (source, decoder) = (Linger::new(body, head), GrpcDecoder::new(call, encoding));
    if call.protocol().is_transcoded {
        Body::new(CheckedBody::behind_the_gateway(source, call.clone(), decoder))
    } else {
        Body::new(CheckedBody::new(source, call.clone(), decoder))
    }
}

impl<S: NamedService> NamedService for IssuesService<S> {
    const NAME: &'static str = S::NAME;
}
