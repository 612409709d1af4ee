use std::{
    convert::Infallible,
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{HeaderValue, Method, Request, Response, StatusCode, Version, header, request::Parts};
use tonic::{body::Body, server::NamedService};
use tower::Service;
use tracing::Instrument;

use super::{
    connect,
    future::{GrpcHead, ResponseFuture},
    layer::Gateway,
    metadata,
    request::RestDecoder,
    response::Exchange,
    sort::Kind,
};
use crate::call::{
    BoxError, Call, Linger, Protocol, deadline::Deadline, guarded::Guarded, headers,
    request::CheckedBody,
};

/// The service that [`GatewayLayer`](crate::GatewayLayer) makes. It never fails: it answers.
#[derive(Debug, Clone)]
pub struct GatewayService<S> {
    inner: Guarded<S>,
    gateway: Arc<Gateway>,
}

impl<S> GatewayService<S> {
    pub(super) fn new(inner: S, gateway: Arc<Gateway>) -> Self {
        Self { inner: Guarded::new(inner), gateway }
    }
}

impl<S, In, Out> Service<Request<In>> for GatewayService<S>
where
    S: Service<
            Request<Body>,
            Response = Response<Out>,
            Error: Into<BoxError> + 'static,
            Future: Send + 'static,
        >,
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
        // The layer takes a prefixed path for its method, which a validate-only call must not reach.
        let is_validation = self.gateway.below_validate_prefix(request.uri().path()).is_some();
        if !is_validation && headers::is_grpc(request.headers()) {
            let head = GrpcHead::of(&self.gateway, &mut request);
            return match self.inner.call(request.map(Body::new)) {
                Ok(future) => ResponseFuture::grpc(future, head),
                Err(source) => ResponseFuture::rest(async move { head.fail(source) }),
            };
        }
        let (mut parts, body) = request.map(Body::new).into_parts();
        match self.gateway.sort(&parts) {
            Kind::Rest { route, protocol, path_len } => {
                let (exchange, deadline, request) =
                    transcode(&self.gateway, route, protocol, path_len, parts, body);
                let span = exchange.call.observer().span().clone();
                let started = span.in_scope(|| self.inner.call(request));
                ResponseFuture::rest(exchange.respond(started, deadline).instrument(span))
            }
            Kind::Connect => {
                let start = &mut |request| self.inner.call(request);
                ResponseFuture::rest(connect::serve(&self.gateway, parts, body, start))
            }
            Kind::Document(document) => {
                let mut response = Response::new(Body::new(http_body_util::Full::new(document)));
                response
                    .headers_mut()
                    .insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
                ResponseFuture::rest(std::future::ready(response))
            }
            Kind::Ended => {
                // This is the one answer after which it does not try again.
                let mut response = Response::new(Body::empty());
                *response.status_mut() = StatusCode::NO_CONTENT;
                ResponseFuture::rest(std::future::ready(response))
            }
            Kind::Refused(refusal) => {
                let exchange = Exchange::unmatched(&self.gateway, &parts);
                drop(Linger::new(body, &parts));
                ResponseFuture::rest(async move {
                    exchange.error_response(*exchange.fail((*refusal).into()))
                })
            }
            Kind::Unmatched { allowed, may_pass } => {
                let exchange = Exchange::unmatched(&self.gateway, &parts);
                if may_pass {
                    parts.extensions.insert(exchange.call.clone());
                    let started = self.inner.call(Request::from_parts(parts, body));
                    return ResponseFuture::rest(exchange.relay(started, allowed));
                }
                drop(Linger::new(body, &parts));
                // In the future, since that is what the request's span is around.
                ResponseFuture::rest(async move { exchange.refuse(&allowed) })
            }
        }
    }
}

/// Makes the gRPC request. It keeps the extensions, which hold the peer's address.
fn transcode(
    gateway: &Arc<Gateway>,
    route: usize,
    protocol: &'static Protocol,
    path_len: usize,
    mut parts: Parts,
    body: Body,
) -> (Exchange, Deadline, Request<Body>) {
    let method = gateway.method_of(route);
    let grpc_uri = metadata::grpc_uri(&parts, method);
    if protocol.is_validate_only {
        parts.uri = gateway.without_validate_prefix(parts.uri);
    }
    let call = Call::new(&gateway.api, protocol, Some(method), &parts).with_resource_len(path_len);
    let call = Arc::new(call);
    parts.uri = grpc_uri;

    let source = Linger::new(body, &parts);
    let mut decoder = RestDecoder::new(gateway.clone(), &call, route, &parts);
    let exchange = Exchange::new(gateway.clone(), call.clone(), Some(route), &parts);
    if let Err(fault) = metadata::from_headers(&mut parts.headers, gateway.metadata_prefix) {
        decoder.refuse_with(fault);
    }
    let deadline = call.start_deadline(&mut parts.headers);

    (parts.method, parts.version) = (Method::POST, Version::HTTP_2);
    let body = CheckedBody::new(source, call.clone(), decoder);
    parts.extensions.insert(call);
    (exchange, deadline, Request::from_parts(parts, Body::new(body)))
}

impl<S: NamedService> NamedService for GatewayService<S> {
    const NAME: &'static str = S::NAME;
}
