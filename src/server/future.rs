use std::{
    convert::Infallible,
    fmt,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderMap, Response, StatusCode, header::CONTENT_TYPE};
use tonic::{Status, body::Body};

use super::{
    BoxError,
    call::Call,
    deadline::Deadline,
    guarded,
    headers::{self, Ending},
    response_body::ResponseBody,
};
use crate::Format;

pin_project_lite::pin_project! {
    /// The response future of [`IssuesService`](crate::IssuesService).
    pub struct ResponseFuture<F> {
        #[pin]
        inner: Option<F>,
        // Why there is no inner future.
        refusal: Option<Status>,
        watch: Option<Watch>,
    }
}

/// What is needed to see a call to its end.
pub(super) struct Watch {
    pub call: Arc<Call>,
    pub deadline: Deadline,
    pub is_grpc: bool,
}

impl<F> ResponseFuture<F> {
    pub(super) fn new(started: Result<F, Status>, watch: Watch) -> Self {
        let (inner, refusal) = match started {
            Ok(future) => (Some(future), None),
            Err(status) => (None, Some(status)),
        };
        Self { inner, refusal, watch: Some(watch) }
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
        let outcome = match (this.inner.as_mut().as_pin_mut(), this.watch.as_mut()) {
            (Some(inner), Some(watch)) => {
                ready!(guarded::poll_call(inner, &mut watch.deadline, cx))
            }
            _ => match this.refusal.take() {
                Some(status) => Err(status),
                None => return Poll::Pending,
            },
        };
        this.inner.set(None);
        this.watch.take().map_or(Poll::Pending, |watch| {
            Poll::Ready(Ok(match outcome {
                Ok(response) => watch.answer(response),
                Err(status) => watch.fail(&status),
            }))
        })
    }
}

impl Watch {
    fn answer(self, response: Response<Body>) -> Response<Body> {
        let (mut parts, body) = response.into_parts();
        if self.call.method().is_none() && headers::is_grpc(&parts.headers) {
            self.call.api().reporter.undescribed(&self.call, &parts.headers);
        }
        let body = match headers::ending(&parts.headers) {
            Ending::Success => body,
            Ending::Failure => {
                // The extension holds the status as it was before masking, so it must not go further out.
                self.call.conclude_headers(&mut parts.headers, parts.extensions.remove());
                Body::empty()
            }
            Ending::None if parts.status == StatusCode::OK && headers::is_grpc(&parts.headers) => {
                Body::new(ResponseBody::new(body, self.call, self.deadline))
            }
            Ending::None if self.is_grpc => return self.fail(&Call::status_of_answer(parts)),
            Ending::None => body,
        };
        Response::from_parts(parts, body)
    }

    fn fail(self, status: &Status) -> Response<Body> {
        match self.is_grpc {
            true => self.call.grpc_answer(status),
            false => {
                let envelope = self.call.conclude(status, &mut HeaderMap::new());
                envelope.to_response(Format::Envelope).map(Body::new)
            }
        }
    }
}

impl Call {
    /// A trailers-only response.
    pub fn grpc_answer(&self, status: &Status) -> Response<Body> {
        let mut response = Response::new(Body::empty());
        response.headers_mut().insert(CONTENT_TYPE, headers::GRPC);
        self.conclude(status, response.headers_mut());
        response
    }
}

impl<F> fmt::Debug for ResponseFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
