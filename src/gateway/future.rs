use std::{
    convert::Infallible,
    fmt,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderMap, Response, Uri, uri::PathAndQuery};
use tonic::body::Body;

use super::layer::Gateway;
use crate::call::{BoxError, Call, Source, deadline::Deadline, guarded, response};

pin_project_lite::pin_project! {
    /// The response future of [`GatewayService`](crate::GatewayService).
    pub struct ResponseFuture<F> {
        #[pin]
        state: State<F>,
    }
}

pin_project_lite::pin_project! {
    #[project = Projection]
    enum State<F> {
        Grpc {
            #[pin]
            inner: F,
            gateway: Arc<Gateway>,
            path: Option<PathAndQuery>,
        },
        // Boxed, so that the state of a REST call does not make every gRPC call's future larger.
        Rest {
            inner: Pin<Box<dyn Future<Output = Response<Body>> + Send>>,
        },
    }
}

impl<F> ResponseFuture<F> {
    pub(super) fn grpc(inner: F, gateway: Arc<Gateway>, path: Option<PathAndQuery>) -> Self {
        Self { state: State::Grpc { inner, gateway, path } }
    }

    pub(super) fn rest(inner: impl Future<Output = Response<Body>> + Send + 'static) -> Self {
        Self { state: State::Rest { inner: Box::pin(inner) } }
    }

    pub(super) fn ready(response: Response<Body>) -> Self {
        Self::rest(std::future::ready(response))
    }
}

impl<F, B, E> Future for ResponseFuture<F>
where
    F: Future<Output = Result<Response<B>, E>>,
    B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    E: Into<BoxError>,
{
    type Output = Result<Response<Body>, Infallible>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        Poll::Ready(Ok(match self.project().state.project() {
            Projection::Rest { inner } => ready!(inner.as_mut().poll(cx)),
            Projection::Grpc { inner, gateway, path } => {
                let outcome = ready!(guarded::poll_call(inner, &mut Deadline::default(), cx));
                outcome.unwrap_or_else(|source| gateway.grpc_failure(path.take(), source))
            }
        }))
    }
}

impl Gateway {
    /// When an inner layer fails a gRPC call there is no answer to pass on, so it gets REST's.
    pub(super) fn grpc_failure(
        &self,
        path: Option<PathAndQuery>,
        source: Source,
    ) -> Response<Body> {
        let uri = path.map(Uri::from).unwrap_or_default();
        let method = self.api.schema().method_at(uri.path());
        response::grpc_failure(&Call::grpc(&self.api, method, &uri, &HeaderMap::new()), source)
    }
}

impl<F> fmt::Debug for ResponseFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
