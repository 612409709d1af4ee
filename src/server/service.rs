use std::{
    convert::Infallible,
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{Request, Response};
use tonic::{body::Body, server::NamedService};
use tower::Service;

use super::{compression::Compression, future::ResponseFuture, request_body::RequestBody};
use crate::{
    api::Api,
    call::{BoxError, Call, deadline::Deadline, guarded::Guarded, headers},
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

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let (mut parts, body) = request.into_parts();
        // tonic serves a method whatever the content type, so the path alone must bring on the rules.
        let method = self.api.schema().method_at(parts.uri.path());
        let is_grpc = method.is_some() || headers::is_grpc(&parts.headers);

        let handed = parts.extensions.remove::<Arc<Call>>();
        let (call, deadline) = match handed.filter(|call| call.enter_layer(&self.api, method)) {
            // The gateway keeps the time.
            Some(call) => (call, Deadline::default()),
            None => {
                let call = Call::grpc(&self.api, method, &parts.uri, &parts.headers);
                let deadline = call.start_deadline(&mut parts.headers);
                (Arc::new(call), deadline)
            }
        };
        let compression = Compression::of(&call, &parts.headers);
        let body = match is_grpc {
            true => Body::new(RequestBody::new(Body::new(body), call.clone(), &mut parts.headers)),
            false => Body::new(body),
        };
        let started = call.span().in_scope(|| self.inner.call(Request::from_parts(parts, body)));
        ResponseFuture::new(started, call, deadline, is_grpc, compression)
    }
}

impl<S: NamedService> NamedService for IssuesService<S> {
    const NAME: &'static str = S::NAME;
}
