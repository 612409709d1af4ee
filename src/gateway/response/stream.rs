//! A server stream as a response body. A message is only taken from the call when the client has
//! room for it.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http::{HeaderValue, Response, header};
use http_body::Frame;
use tokio::time::{Instant, Sleep, sleep};
use tonic::{Status, body::Body};
use tracing::Span;

use super::{Exchange, Failed, framing::Framing};
use crate::gateway::{
    answer::{Event, Messages},
    metadata::Block,
};

/// How long a stream of events waits for a first message, so that an early failure has its status.
pub(super) const QUIET_START: Duration = Duration::from_secs(3);
/// Proxies close a connection that is silent for long.
const HEARTBEAT: Duration = Duration::from_secs(15);
const COMMENT: Bytes = Bytes::from_static(b":\n\n");

struct StreamBody {
    exchange: Exchange,
    /// `None` once the call has ended. Dropping it cancels the call.
    messages: Option<Messages>,
    first: Option<Bytes>,
    heartbeat: Option<Pin<Box<Sleep>>>,
    /// Why the transfer is about to be cut off, and whether the server has had a turn since.
    abort: Option<(Status, bool)>,
    /// A body is polled outside the span of its request.
    span: Span,
}

/// `first` is `None` for a stream of events that is quiet so far.
pub(super) fn respond(
    exchange: &Exchange,
    messages: Messages,
    first: Option<Event>,
) -> Result<Response<Body>, Failed> {
    let (framing, mut response) = (exchange.framing(), Response::new(Body::empty()));
    let mut content_type = framing.content_type();
    let (first, messages) = match first {
        None => (COMMENT, Some(messages)),
        Some(Event::Failed(failed)) => return Err(failed),
        Some(Event::End(trailers)) => {
            exchange.add_metadata(trailers, Block::Trailers, &mut response);
            (framing.end(true).into(), None)
        }
        Some(Event::Message(message)) => {
            content_type = exchange.http_body(&message)?.map_or(content_type, |(named, _)| named);
            (chunk(exchange, &message, true)?, Some(messages))
        }
    };
    if exchange.is_head {
        exchange.call.observer().note_success();
    } else if messages.is_some() || !first.is_empty() {
        *response.body_mut() = Body::new(StreamBody {
            exchange: exchange.clone(),
            messages,
            first: Some(first),
            heartbeat: (framing == Framing::Events).then(|| Box::pin(sleep(HEARTBEAT))),
            abort: None,
            span: Span::current(),
        });
    }
    let headers = response.headers_mut();
    if content_type == "text/event-stream" {
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    }
    headers.insert(header::VARY, HeaderValue::from_static("accept"));
    // nginx would hold the messages back until its buffer is full.
    headers.insert("x-accel-buffering", HeaderValue::from_static("no"));
    headers.insert(header::CONTENT_TYPE, content_type);
    Ok(response)
}

fn chunk(exchange: &Exchange, message: &Bytes, is_first: bool) -> Result<Bytes, Failed> {
    if let Some((_, data)) = exchange.http_body(message)? {
        return Ok(data);
    }
    let (before, after) = exchange.framing().around(is_first);
    let mut line = Vec::with_capacity(64 + message.len() * 5 / 2);
    line.extend_from_slice(before.as_bytes());
    exchange.write_json(message, &mut line)?;
    line.extend_from_slice(after.as_bytes());
    Ok(exchange.counted(line))
}

impl StreamBody {
    fn poll_chunk(&mut self, cx: &mut Context<'_>) -> Poll<Option<Bytes>> {
        let (Some(messages), None) = (&mut self.messages, &self.first) else {
            return Poll::Ready(self.first.take());
        };
        let framing = self.exchange.framing();
        let next = match messages.poll_next(&self.exchange.call, cx) {
            Poll::Ready(Event::Message(message)) => chunk(&self.exchange, &message, false),
            Poll::Ready(Event::Failed(failed)) => Err(failed),
            Poll::Ready(Event::End(_)) => {
                self.messages = None;
                Ok(framing.end(false).into())
            }
            Poll::Pending => {
                let Some(heartbeat) = &mut self.heartbeat else { return Poll::Pending };
                ready!(heartbeat.as_mut().poll(cx));
                heartbeat.as_mut().reset(Instant::now() + HEARTBEAT);
                Ok(COMMENT)
            }
        };
        Poll::Ready(Some(next.unwrap_or_else(|failed| {
            let envelope = failed.envelope.clone();
            self.messages = None;
            self.abort = framing.aborts().then(|| (Status::aborted(envelope.to_string()), false));
            framing.failure(&envelope, &self.exchange.error_document(*failed)).into()
        })))
    }
}

impl http_body::Body for StreamBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = self.get_mut();
        let span = this.span.clone();
        let _entered = span.enter();
        while let Some(data) = ready!(this.poll_chunk(cx)) {
            if !data.is_empty() {
                return Poll::Ready(Some(Ok(Frame::data(data))));
            }
        }
        // One turn first lets the server send what it already has.
        if let Some((_, has_waited @ false)) = &mut this.abort {
            *has_waited = true;
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        Poll::Ready(this.abort.take().map(|(status, _)| Err(status)))
    }
}
