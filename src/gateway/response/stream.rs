//! A server stream as NDJSON, as server-sent events or as raw bytes.
//!
//! A message is only taken from the call when the client has room for it.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderValue, Response, header};
use http_body::Frame;
use tonic::{Status, body::Body};
use tracing::Span;

use super::{
    Exchange, Failed,
    messages::{Event, Messages},
};
use crate::{gateway::metadata, model::Envelope};

struct StreamBody {
    exchange: Exchange,
    /// `None` once the call has ended. Dropping it cancels the call.
    messages: Option<Messages>,
    first: Option<Bytes>,
    /// Why raw bytes are about to be cut off.
    abort: Option<Status>,
    /// A body is polled outside the span of its request.
    span: Span,
}

pub(super) fn respond(
    exchange: &Exchange,
    messages: Messages,
    first: Event,
) -> Result<Response<Body>, Failed> {
    let mut content_type = HeaderValue::from_static(match exchange.accept.event_stream {
        _ if exchange.is_raw() => "application/octet-stream",
        true => "text/event-stream",
        false => "application/x-ndjson",
    });
    let mut response = Response::new(Body::empty());
    match first {
        Event::Failed(failed) => return Err(failed),
        Event::End(trailers) => metadata::into_headers(trailers, response.headers_mut()),
        Event::Message(message) => {
            content_type = exchange.http_body(&message)?.map_or(content_type, |(named, _)| named);
            let first = Some(chunk(exchange, &message)?);
            if !exchange.is_head {
                let (exchange, messages) = (exchange.clone(), Some(messages));
                *response.body_mut() = Body::new(StreamBody {
                    exchange,
                    messages,
                    first,
                    abort: None,
                    span: Span::current(),
                });
            }
        }
    }
    let headers = response.headers_mut();
    if content_type == "text/event-stream" {
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    }
    headers.insert(header::CONTENT_TYPE, content_type);
    Ok(response)
}

fn chunk(exchange: &Exchange, message: &Bytes) -> Result<Bytes, Failed> {
    if let Some((_, data)) = exchange.http_body(message)? {
        return Ok(data);
    }
    let (before, after) = match exchange.accept.event_stream {
        true => ("data: {\"result\":", "}\n\n"),
        false => ("{\"result\":", "}\n"),
    };
    let mut line = Vec::with_capacity(64 + message.len() * 5 / 2);
    line.extend_from_slice(before.as_bytes());
    exchange.write_json(message, &mut line)?;
    line.extend_from_slice(after.as_bytes());
    exchange.counted(line)
}

fn error_chunk(exchange: &Exchange, envelope: Envelope) -> Bytes {
    let document = exchange.error_document(envelope);
    match exchange.accept.event_stream {
        true => format!("event: error\ndata: {document}\n\n").into(),
        false => format!("{document}\n").into(),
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
        let _entered = this.span.enter();
        let next = match (this.first.take(), &mut this.messages) {
            (Some(first), _) => Ok(first),
            (None, None) => return Poll::Ready(this.abort.take().map(Err)),
            (None, Some(messages)) => match ready!(messages.poll_next(&this.exchange, cx)) {
                Event::Message(message) => chunk(&this.exchange, &message),
                Event::Failed(failed) => Err(failed),
                Event::End(_) => {
                    this.messages = None;
                    return Poll::Ready(None);
                }
            },
        };
        let data = match next {
            Ok(data) => data,
            Err(failed) => {
                this.messages = None;
                if this.exchange.is_raw() {
                    // Raw bytes have no place for an error, so the transfer itself fails. One turn
                    // first lets the server send what it already has.
                    this.abort = Some(Status::aborted(failed.0.to_string()));
                    cx.waker().wake_by_ref();
                    return Poll::Pending;
                }
                error_chunk(&this.exchange, failed.0)
            }
        };
        Poll::Ready(Some(Ok(Frame::data(data))))
    }
}
