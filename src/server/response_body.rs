//! The response body, which always ends in trailers, with an envelope if the call failed.

use std::{
    convert::Infallible,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::HeaderMap;
use http_body::Frame;
use tonic::body::Body;
use tracing::Span;

use crate::{
    call::{
        Call, Source,
        deadline::Deadline,
        headers, pipeline,
        response::{self, Part},
    },
    model::http as codes,
};

pub(super) struct ResponseBody {
    /// `None` once the trailers are out.
    inner: Option<Body>,
    call: Arc<Call>,
    deadline: Deadline,
    has_data: bool,
    /// A body is polled outside the span of its request.
    span: Span,
}

impl ResponseBody {
    pub fn new(inner: Body, call: Arc<Call>, deadline: Deadline) -> Self {
        Self { inner: Some(inner), call, deadline, has_data: false, span: Span::current() }
    }

    fn fail(&self, source: Source) -> HeaderMap {
        let _entered = self.span.enter();
        let (finished, mut trailers) = (pipeline::run(&self.call, source), HeaderMap::new());
        headers::write(&finished.status, &mut trailers);
        self.call.set_finished(finished.envelope, &trailers);
        trailers
    }
}

impl http_body::Body for ResponseBody {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let this = self.get_mut();
        let Some(inner) = &mut this.inner else {
            return Poll::Ready(None);
        };
        let trailers =
            match std::task::ready!(response::poll_body(&this.call, inner, &mut this.deadline, cx))
            {
                // A stream that never waits has to be stopped as well.
                Ok(Part::Data(_)) if this.has_data && this.deadline.has_passed() => {
                    this.fail(codes::GATEWAY_TIMEOUT.into())
                }
                Ok(Part::Data(data)) => {
                    this.has_data = true;
                    return Poll::Ready(Some(Ok(Frame::data(data))));
                }
                Ok(Part::Success(trailers)) => trailers,
                Ok(Part::Failure(trailers)) => this.fail(Source::Trailers(trailers.into(), None)),
                Err(source) => this.fail(source),
            };
        this.inner = None;
        Poll::Ready(Some(Ok(Frame::trailers(trailers))))
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_none()
    }
}
