//! The body of the gRPC request, made from the Connect request as it is read.

use std::{
    mem,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderValue, Method, header, request::Parts};
use http_body::Frame;
use tonic::Status;

use super::head::{self, Head};
use crate::{
    call::{Call, Intake, Linger, body_error, headers::find, inflate, refusal},
    gateway::request::json_message,
    model::{Envelope, http as codes},
    wire::frames::{self, Deframer, HEADER, Oversize},
};

pub(super) struct ConnectBody {
    source: Linger,
    call: Arc<Call>,
    codec: Codec,
    intake: Intake,
    count: u64,
    state: State,
}

struct Codec {
    is_json: bool,
    compression: Option<HeaderValue>,
}

enum State {
    /// A unary call's body, as far as it has come.
    Whole(Vec<u8>),
    InQuery(Bytes),
    Frames(Deframer),
    Refused(Envelope),
    Over,
}

impl ConnectBody {
    pub fn new(
        call: Arc<Call>,
        head: Head,
        request: &Parts,
        source: Linger,
    ) -> Result<Self, Envelope> {
        let limit = call.limits().max_message_size;
        let announced = find(&request.headers, header::CONTENT_LENGTH)
            .and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
        let state = match announced {
            _ if request.method == Method::GET => State::InQuery(head::message_in_query(request)?),
            _ if head.is_stream => State::Frames(Deframer::default()),
            Some(size) if size > limit as u64 => State::Refused(frames::too_large(limit).into()),
            _ => State::Whole(Vec::new()),
        };
        let codec = Codec { is_json: head.is_json, compression: head::compression(request, head)? };
        Ok(Self { source, call, codec, intake: Intake::default(), count: 0, state })
    }

    fn poll_message(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<Bytes>, Envelope>> {
        let Self { source, call, codec, intake, count, state } = self;
        let (limit, takes_one) = (call.limits().max_message_size, call.takes_one_message());
        let message = loop {
            match state {
                State::Over => return Poll::Ready(Ok(None)),
                State::Refused(fault) => return Poll::Ready(Err(fault.clone())),
                State::InQuery(message) => break mem::take(message),
                State::Whole(buffer) => {
                    let Some(chunk) = ready!(poll_chunk(source, intake, call, true, cx))? else {
                        break mem::take(buffer).into();
                    };
                    if buffer.len() + chunk.len() > limit {
                        return Poll::Ready(Err(frames::too_large(limit).into()));
                    }
                    if buffer.is_empty() && source.is_end_stream() {
                        break chunk;
                    }
                    buffer.extend_from_slice(&chunk);
                    ready!(intake.poll_room(call, buffer.len(), cx))?;
                }
                State::Frames(frames) => {
                    match frames.next(limit).map_err(|Oversize| frames::too_large(limit))? {
                        Some(_) if takes_one && *count > 0 => Err(miscounted("more"))?,
                        Some(frame) if frame[0] <= 1 => {
                            let make = || codec.transcode(call, &frame[HEADER..], frame[0] == 1);
                            let polled = intake.poll_message(call, cx, make);
                            if polled.is_pending() {
                                frames.put_back(frame);
                            }
                            return polled.map_ok(Some);
                        }
                        Some(_) => {
                            Err(inflate::broken("The body is not made of Connect's frames"))?
                        }
                        None => ready!(intake.poll_room(call, frames.buffered(), cx))?,
                    }
                    match ready!(poll_chunk(source, intake, call, !frames.is_empty(), cx))? {
                        Some(chunk) => frames.push(chunk),
                        None if frames.is_empty() && takes_one && *count == 0 => {
                            Err(miscounted("none"))?
                        }
                        None if frames.is_empty() => return Poll::Ready(Ok(None)),
                        None => {
                            Err(codes::BAD_REQUEST
                                .detail("The body ends in the middle of a message"))?
                        }
                    }
                }
            }
        };
        *state = State::Over;
        // The only message of a call never waits for room.
        let make = || codec.transcode(call, &message, codec.compression.is_some());
        intake.poll_message(call, cx, make).map_ok(Some)
    }
}

#[inline]
fn poll_chunk(
    source: &mut Linger,
    intake: &mut Intake,
    call: &Call,
    is_mid_message: bool,
    cx: &mut Context<'_>,
) -> Poll<Result<Option<Bytes>, Envelope>> {
    match source.poll_data(cx) {
        Poll::Ready(next) => Poll::Ready(next.transpose().map_err(|it| body_error::envelope(&it))),
        Poll::Pending => intake.poll_overdue(call, is_mid_message, cx).map(Err),
    }
}

impl Codec {
    /// The gRPC frame of a message.
    fn transcode(
        &self,
        call: &Call,
        message: &[u8],
        is_compressed: bool,
    ) -> Result<Bytes, Envelope> {
        let limit = call.limits().max_message_size;
        let inflated = match (is_compressed, &self.compression) {
            (true, None) => {
                let detail =
                    "A message is marked as compressed, and no Connect-Content-Encoding is set";
                return Err(inflate::broken(detail));
            }
            (true, compression) if !message.is_empty() => {
                Some(inflate::frame(compression.as_ref(), message, limit).map_err(the_callers)?)
            }
            _ if message.len() > limit => return Err(frames::too_large(limit).into()),
            _ => None,
        };
        match (self.is_json, inflated) {
            (true, Some(frame)) => json_message(call, &frame[HEADER..]),
            (true, None) => json_message(call, message),
            (false, Some(frame)) => Ok(frame),
            (false, None) => Ok(frames::seal([&[0; HEADER], message].concat())),
        }
    }
}

fn miscounted(sent: &str) -> Envelope {
    let detail = format!("The method takes one message, and the body has {sent}");
    codes::BAD_REQUEST.grpc(tonic::Code::Unimplemented).detail(detail).into()
}

/// Where gRPC has INTERNAL for damaged compression, Connect blames the caller.
fn the_callers(mut fault: Envelope) -> Envelope {
    if fault.grpc_code() == tonic::Code::Internal {
        fault.set_grpc_code(tonic::Code::InvalidArgument);
    }
    fault
}

impl http_body::Body for ConnectBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = self.get_mut();
        let next = ready!(this.poll_message(cx));
        match &next {
            Ok(Some(frame)) if !this.call.has_layer() => {
                this.call.latest_message().set(frame.slice(HEADER..))
            }
            Ok(Some(_)) => {}
            _ => (this.state, this.intake) = (State::Over, Intake::default()),
        }
        let next = next.map_err(|fault| refusal::refuse(&this.call, fault, this.count));
        this.count += 1;
        Poll::Ready(next.transpose().map(|frame| frame.map(Frame::data)))
    }

    fn is_end_stream(&self) -> bool {
        matches!(self.state, State::Over)
    }
}
