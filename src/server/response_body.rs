//! The response body, which ends in trailers, with an envelope if the call failed.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::HeaderMap;
use http_body::Frame;
use tonic::Status;
use tracing::Span;

use super::audit::Audit;
use crate::call::{Advice, Call, Next, ResponseReader, Source, pipeline};

pub(super) struct ResponseBody {
    /// `None` once the trailers are out.
    inner: Option<ResponseReader>,
    call: Arc<Call>,
    /// That of another layer further in, which may have finished the failure already.
    nested: Option<Arc<Call>>,
    audit: Option<Box<Audit>>,
    /// A body is polled outside the span of its request.
    span: Span,
}

impl ResponseBody {
    pub fn new(
        inner: ResponseReader,
        call: Arc<Call>,
        nested: Option<Arc<Call>>,
        audit: Option<Box<Audit>>,
    ) -> Self {
        Self { inner: Some(inner), call, nested, audit, span: Span::current() }
    }

    /// Whether a response that breaks off reaches the caller so. A proxy's own body reports a lost
    /// upstream as an error, which is meant to become trailers.
    fn leaves_broken_endings(&self) -> bool {
        self.call.is_passive()
            && self.call.settings().has_handlers
            && !self.call.handoff().is_refused()
    }

    #[cold]
    fn fail(&self, source: Source) -> HeaderMap {
        let _entered = self.span.enter();
        if let (Source::Trailers(trailers, _), Some(nested)) = (&source, &self.nested)
            && let Some(finished) = nested.handoff().take_finished(trailers)
        {
            self.call.handoff().finish(finished, trailers);
            return (**trailers).clone();
        }
        let original = match &source {
            Source::Trailers(trailers, _) if self.call.is_passive() => Some((**trailers).clone()),
            _ => None,
        };
        let (finished, mut trailers) = (pipeline::run(&self.call, source), HeaderMap::new());
        finished.write(original, &mut trailers);
        self.call.handoff().finish(finished, &trailers);
        trailers
    }
}

/// A handler may swallow a refusal and keep its stream open until the caller leaves. The log is
/// still told why the caller's messages stopped arriving.
impl Drop for ResponseBody {
    fn drop(&mut self) {
        Advice::give_if_overdue(&self.call);
        if self.inner.is_some() && self.call.handoff().is_refused() {
            self.fail(Source::Refused);
        }
    }
}

impl http_body::Body for ResponseBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = self.get_mut();
        let Some(inner) = &mut this.inner else {
            return Poll::Ready(None);
        };
        // A stream's handler runs here, and its events belong to the call.
        let next = this.call.observer().span().in_scope(|| inner.poll_next(&this.call, cx));
        let trailers = match ready!(next) {
            Next::Data(data) => {
                if let Some(audit) = &mut this.audit {
                    this.span.in_scope(|| audit.see(&this.call, &data));
                }
                return Poll::Ready(Some(Ok(Frame::data(data))));
            }
            Next::Success(trailers) => trailers,
            Next::Failure(Source::NoStatus(trailers)) if this.leaves_broken_endings() => {
                this.inner = None;
                return Poll::Ready(trailers.map(|trailers| Ok(Frame::trailers(*trailers))));
            }
            Next::Failure(Source::Error(error)) if this.leaves_broken_endings() => {
                this.inner = None;
                return Poll::Ready(Some(Err(Status::from_error(error))));
            }
            Next::Failure(source) => this.fail(source),
        };
        this.inner = None;
        Poll::Ready(Some(Ok(Frame::trailers(trailers))))
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_none()
    }
}
