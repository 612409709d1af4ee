//! The response body, which ends in trailers, with an envelope if the call failed.

use std::{
    mem,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::HeaderMap;
use http_body::Frame;
use tonic::{Status, body::Body};
use tracing::Span;

use super::audit::Audit;
use crate::{
    call::{
        Advice, Call, Replies, Source,
        deadline::Deadline,
        pipeline,
        response::{self, Part},
    },
    model::http as codes,
};

pub(super) struct ResponseBody {
    /// `None` once the trailers are out.
    inner: Option<Body>,
    call: Arc<Call>,
    /// That of another layer further in, which may have finished the failure already.
    nested: Option<Arc<Call>>,
    deadline: Deadline,
    has_data: bool,
    inflater: Option<Box<Replies>>,
    audit: Option<Box<Audit>>,
    /// A body is polled outside the span of its request.
    span: Span,
}

impl ResponseBody {
    pub fn new(
        inner: Body,
        call: Arc<Call>,
        nested: Option<Arc<Call>>,
        deadline: Deadline,
        inflater: Option<Box<Replies>>,
        audit: Option<Box<Audit>>,
    ) -> Self {
        Self {
            inner: Some(inner),
            call,
            nested,
            deadline,
            has_data: false,
            inflater,
            audit,
            span: Span::current(),
        }
    }

    fn poll_part(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Part, Source>>> {
        let Some(inner) = &mut self.inner else {
            return Poll::Ready(None);
        };
        let Some(inflater) = &mut self.inflater else {
            return response::poll_body(&self.call, inner, &mut self.deadline, cx).map(Some);
        };
        Poll::Ready(Some(loop {
            let frame = ready!(inflater.poll_next(&self.call, &mut self.deadline, cx));
            if let Some(frame) = frame.transpose() {
                break frame.map(Part::Data).map_err(Source::from);
            }
            match ready!(response::poll_body(&self.call, inner, &mut self.deadline, cx)) {
                Ok(Part::Data(data)) => inflater.frames.push(data),
                Ok(Part::Success(_)) if !inflater.frames.is_empty() => {
                    break Err(response::cut_short());
                }
                ending => break ending,
            }
        }))
    }

    fn is_stream(&self) -> bool {
        self.call.method().is_some_and(|method| method.server_streaming)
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
        let Some(part) = ready!(this.poll_part(cx)) else {
            return Poll::Ready(None);
        };
        let trailers = match part {
            // A stream that never waits has to be stopped as well.
            Ok(Part::Data(_)) if this.has_data && this.deadline.has_passed() => {
                this.fail(codes::GATEWAY_TIMEOUT.into())
            }
            Ok(Part::Data(data)) => {
                if let Some(audit) = &mut this.audit {
                    this.span.in_scope(|| audit.see(&this.call, &data));
                }
                // A stream may last for days.
                if !mem::replace(&mut this.has_data, true) && this.is_stream() {
                    this.call.latest_message().release();
                }
                return Poll::Ready(Some(Ok(Frame::data(data))));
            }
            Ok(Part::Success(trailers)) => {
                if this.call.is_passive() && this.call.is_overdue() {
                    Advice::DEADLINE.give(&this.call, None);
                }
                trailers
            }
            Err(Source::NoStatus(trailers)) if this.leaves_broken_endings() => {
                this.inner = None;
                return Poll::Ready(trailers.map(|trailers| Ok(Frame::trailers(*trailers))));
            }
            Err(Source::Error(error)) if this.leaves_broken_endings() => {
                this.inner = None;
                return Poll::Ready(Some(Err(Status::from_error(error))));
            }
            Err(source) => this.fail(source),
        };
        this.inner = None;
        Poll::Ready(Some(Ok(Frame::trailers(trailers))))
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_none()
    }
}
