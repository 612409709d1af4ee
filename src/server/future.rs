use std::{
    convert::Infallible,
    fmt,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderMap, Response};
use tonic::{Code, body::Body};

use super::response_body::ResponseBody;
use crate::{
    call::{
        BoxError, Call, Source,
        deadline::Deadline,
        guarded, headers, pipeline,
        response::{self, Head},
    },
    model::text,
    render::Format,
};

pin_project_lite::pin_project! {
    /// The response future of [`IssuesService`](crate::IssuesService).
    pub struct ResponseFuture<F> {
        #[pin]
        inner: Option<F>,
        // Why there is no inner future.
        refusal: Option<Source>,
        responder: Option<Responder>,
    }
}

/// What is needed to answer the call.
struct Responder {
    call: Arc<Call>,
    deadline: Deadline,
    is_grpc: bool,
}

impl<F> ResponseFuture<F> {
    pub(super) fn new(
        started: Result<F, Source>,
        call: Arc<Call>,
        deadline: Deadline,
        is_grpc: bool,
    ) -> Self {
        let (inner, refusal) = match started {
            Ok(future) => (Some(future), None),
            Err(source) => (None, Some(source)),
        };
        Self { inner, refusal, responder: Some(Responder { call, deadline, is_grpc }) }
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
        let mut this = self.project();
        let outcome = match (this.inner.as_mut().as_pin_mut(), this.responder.as_mut()) {
            (Some(inner), Some(responder)) => {
                ready!(guarded::poll_call(inner, &mut responder.deadline, cx))
            }
            _ => match this.refusal.take() {
                Some(source) => Err(source),
                None => return Poll::Pending,
            },
        };
        this.inner.set(None);
        this.responder.take().map_or(Poll::Pending, |responder| {
            Poll::Ready(Ok(match outcome {
                Ok(response) => responder.answer(response),
                Err(source) => responder.fail(source),
            }))
        })
    }
}

impl Responder {
    fn answer(self, response: Response<Body>) -> Response<Body> {
        let (mut parts, body) = response.into_parts();
        if self.call.method().is_none() && headers::is_grpc(&parts.headers) {
            warn_of_undescribed(&self.call, &parts.headers);
        }
        let body = match Head::of(&parts) {
            Head::Open => Body::new(ResponseBody::new(body, self.call, self.deadline)),
            Head::Failure if !response::is_finished(&self.call, &parts) => {
                return response::fail_in(&self.call, response::take_failure(&mut parts), parts);
            }
            Head::NotGrpc if self.is_grpc => return self.fail(Source::Http(parts.into())),
            _ => body,
        };
        Response::from_parts(parts, body)
    }

    fn fail(self, source: Source) -> Response<Body> {
        match self.is_grpc {
            true => response::grpc_failure(&self.call, source),
            false => pipeline::run(&self.call, source)
                .envelope
                .to_response(Format::Envelope)
                .map(Body::new),
        }
    }
}

/// Warns once that a method which the descriptors lack was served, and so with no rules.
#[cold]
fn warn_of_undescribed(call: &Call, answer: &HeaderMap) {
    use Code::{PermissionDenied, ResourceExhausted, Unauthenticated, Unavailable, Unimplemented};

    // These come for any path that a caller makes up.
    let unserved =
        [Unimplemented, Unauthenticated, PermissionDenied, Unavailable, ResourceExhausted];
    let code = answer.get(headers::STATUS).map(|code| Code::from_bytes(code.as_bytes()));
    let method = text::cut(call.name(), 256);
    if !call.api().schema().methods.is_empty()
        && !method.starts_with("/grpc.")
        && !code.is_some_and(|code| unserved.contains(&code))
        && call.api().warnings().methods.is_first(method)
    {
        tracing::warn!(target: "tonic_issues", method, "a method that the descriptors lack was served with no rules");
    }
}

impl<F> fmt::Debug for ResponseFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
