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
    api::Reservation,
    call::{Call, Linger, body_error, headers::find, inflate},
    gateway::request::json_message,
    model::{Envelope, http as codes},
    wire::frames::{self, Deframer, HEADER, Oversize},
};

pub(super) struct ConnectBody {
    source: Linger,
    call: Arc<Call>,
    is_json: bool,
    compression: Option<HeaderValue>,
    reservation: Reservation,
    count: u64,
    state: State,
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
        let limit = call.api().settings().max_message_size;
        let announced = find(&request.headers, header::CONTENT_LENGTH)
            .and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
        let state = match announced {
            _ if request.method == Method::GET => State::InQuery(head::message_in_query(request)?),
            _ if head.is_stream => State::Frames(Deframer::default()),
            Some(size) if size > limit as u64 => State::Refused(frames::too_large(limit).into()),
            _ => State::Whole(Vec::new()),
        };
        let (compression, reservation) =
            (head::compression(request, head)?, Reservation::default());
        Ok(Self { source, call, is_json: head.is_json, compression, reservation, count: 0, state })
    }

    fn poll_message(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<Bytes>, Envelope>> {
        let api = self.call.api();
        let (limit, memory) = (api.settings().max_message_size, api.memory());
        let takes_one = self.call.method().is_some_and(|method| !method.client_streaming);
        let mut poll_chunk =
            |source: &mut Linger| source.poll_data(cx).map_err(|it| body_error::envelope(&it));
        let (message, is_compressed) = loop {
            match &mut self.state {
                State::Over => return Poll::Ready(Ok(None)),
                State::Refused(fault) => return Poll::Ready(Err(fault.clone())),
                State::InQuery(message) => break (mem::take(message), self.compression.is_some()),
                State::Whole(buffer) => {
                    let Some(chunk) = ready!(poll_chunk(&mut self.source)).transpose()? else {
                        break (mem::take(buffer).into(), self.compression.is_some());
                    };
                    if buffer.len() + chunk.len() > limit {
                        return Poll::Ready(Err(frames::too_large(limit).into()));
                    }
                    if buffer.is_empty() && self.source.is_end_stream() {
                        break (chunk, self.compression.is_some());
                    }
                    self.reservation.resize(memory, buffer.len() + chunk.len())?;
                    buffer.extend_from_slice(&chunk);
                }
                State::Frames(frames) => {
                    match frames.next(limit).map_err(|Oversize| frames::too_large(limit))? {
                        Some(_) if takes_one && self.count > 0 => Err(miscounted("more"))?,
                        Some(frame) if frame[0] <= 1 => {
                            break (frame.slice(HEADER..), frame[0] == 1);
                        }
                        Some(_) => {
                            Err(inflate::broken("The body is not made of Connect's frames"))?
                        }
                        None => self.reservation.resize(memory, frames.buffered())?,
                    }
                    match ready!(poll_chunk(&mut self.source)).transpose()? {
                        Some(chunk) => frames.push(chunk),
                        None if frames.is_empty() && takes_one && self.count == 0 => {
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
        if !matches!(self.state, State::Frames(_)) {
            self.state = State::Over;
        }
        let frame = self.transcode(&message, is_compressed)?;
        Poll::Ready(self.reservation.attach(memory, frame).map(Some))
    }

    /// The gRPC frame of a message.
    fn transcode(&self, message: &[u8], is_compressed: bool) -> Result<Bytes, Envelope> {
        let limit = self.call.api().settings().max_message_size;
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
            (true, Some(frame)) => json_message(&self.call, &frame[HEADER..]),
            (true, None) => json_message(&self.call, message),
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
                this.call.set_message(frame.slice(HEADER..))
            }
            Ok(Some(_)) => {}
            _ => (this.state, this.reservation) = (State::Over, Reservation::default()),
        }
        let next = next.map_err(|fault| this.call.reject(fault, this.count));
        this.count += 1;
        Poll::Ready(next.transpose().map(|frame| frame.map(Frame::data)))
    }

    fn is_end_stream(&self) -> bool {
        matches!(self.state, State::Over)
    }
}
