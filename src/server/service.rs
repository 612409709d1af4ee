use std::{
    convert::Infallible,
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{Request, Response};
use tonic::{body::Body, server::NamedService};
use tower::Service;

use super::{
    compression::{self, Compression},
    future::ResponseFuture,
    passive::{self, WatchedBody},
    request_body::RequestBody,
};
use crate::{
    api::Api,
    call::{BoxError, Call, Linger, Protocol, deadline::Deadline, guarded::Guarded, headers},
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

    fn call(&mut self, mut request: Request<In>) -> Self::Future {
        // tonic serves a method whatever the content type, so the path alone must bring on the rules.
        let method = self.api.schema().method_at(request.uri().path());
        let handed = request.extensions_mut().remove::<Arc<Call>>();
        let (call, deadline) = match handed.filter(|call| call.enter_layer(&self.api, method)) {
            // The gateway keeps the time.
            Some(call) => (call, Deadline::default()),
            None => {
                let (uri, fields) = (request.uri(), request.headers());
                let is_grpc = method.is_some() || headers::is_grpc(fields);
                let protocol = if is_grpc { Protocol::Grpc } else { Protocol::Route };
                let call = Arc::new(Call::new(
                    &self.api,
                    protocol,
                    method,
                    uri,
                    fields,
                    request.extensions(),
                ));
                let deadline = call.start_deadline(request.headers_mut());
                (call, deadline)
            }
        };
        let compression = Compression::of(&call, request.headers());
        let request = match call.protocol() {
            Protocol::Route | Protocol::Unmatched => request.map(Body::new),
            _ => {
                let (mut parts, body) = request.into_parts();
                let encoding = compression::take_encoding(&call, &mut parts.headers);
                let body = if call.is_passive() && !passive::must_hold_messages(&call) {
                    Body::new(WatchedBody::new(Body::new(body), call.clone(), encoding))
                } else {
                    let body = Linger::new(Body::new(body), &parts);
                    Body::new(RequestBody::new(body, call.clone(), encoding))
                };
                Request::from_parts(parts, body)
            }
        };
        let started = call.span().in_scope(|| self.inner.call(request));
        ResponseFuture::new(started, call, deadline, compression)
    }
}

impl<S: NamedService> NamedService for IssuesService<S> {
    const NAME: &'static str = S::NAME;
}
