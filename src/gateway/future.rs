use std::{
    convert::Infallible,
    fmt,
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderMap, Request, Response, Uri, header::ACCEPT_LANGUAGE, uri::PathAndQuery};
use tonic::body::Body;

use super::layer::Gateway;
use crate::{
    api::Api,
    call::{BoxError, Call, CallSlot, Protocol, Source, deadline::Deadline, guarded, response},
};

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
            head: GrpcHead,
        },
        // Boxed, so that the state of a REST call does not make every gRPC call's future larger.
        Rest {
            inner: Pin<Box<dyn Future<Output = Response<Body>> + Send>>,
        },
    }
}

impl<F> ResponseFuture<F> {
    pub(super) fn grpc(inner: F, head: GrpcHead) -> Self {
        Self { state: State::Grpc { inner, head } }
    }

    pub(super) fn rest(inner: impl Future<Output = Response<Body>> + Send + 'static) -> Self {
        Self { state: State::Rest { inner: Box::pin(inner) } }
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
            Projection::Grpc { inner, head } => {
                let outcome = ready!(guarded::poll_call(inner, &mut Deadline::default(), cx));
                outcome.unwrap_or_else(|source| head.fail(source))
            }
        }))
    }
}

/// What is kept of a gRPC request that passes through, in case an inner layer gives no answer.
pub(super) struct GrpcHead {
    api: Api,
    path: Option<PathAndQuery>,
    /// Kept only if a hook, the request id or the language needs them.
    headers: Option<Box<HeaderMap>>,
    /// Made only if a hook or a span could tell two calls from one.
    slot: Option<CallSlot>,
}

impl GrpcHead {
    pub fn of<B>(Gateway { api, .. }: &Gateway, request: &mut Request<B>) -> Self {
        let asks_for_a_language =
            api.messages().has_languages() && request.headers().contains_key(ACCEPT_LANGUAGE);
        let needs_headers = !api.hooks().on_failure.is_empty()
            || api.settings().request_id.is_some()
            || asks_for_a_language;
        let mut slot = None;
        if !api.hooks().on_call.is_empty() || api.settings().spans {
            request.extensions_mut().insert(slot.insert(CallSlot::default()).clone());
        }
        Self {
            api: api.clone(),
            path: request.uri().path_and_query().cloned(),
            headers: needs_headers.then(|| Box::new(request.headers().clone())),
            slot,
        }
    }

    #[cold]
    pub fn fail(&self, source: Source) -> Response<Body> {
        if let Some(call) = self.slot.as_ref().and_then(CallSlot::get)
            && call.api().is(&self.api)
        {
            return call.observer().span().in_scope(|| response::failure(call, source));
        }
        let (mut head, ()) = Request::new(()).into_parts();
        head.uri = self.path.clone().map(Uri::from).unwrap_or_default();
        head.headers = self.headers.as_deref().cloned().unwrap_or_default();
        let method = self.api.schema().method_at(head.uri.path());
        response::failure(&Call::new(&self.api, &Protocol::GRPC, method, &head), source)
    }
}

impl<F> fmt::Debug for ResponseFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
