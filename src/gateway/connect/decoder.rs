//! Decodes a Connect request into gRPC frames.

use std::mem;

use bytes::Bytes;
use http::{HeaderValue, Method, request::Parts};

use super::head::{self, Head};
use crate::{
    call::{
        Call, headers, inflate,
        request::{Decoded, Decoder, FrameFault, Framed, Room},
    },
    gateway::request::json_message,
    model::{Envelope, http as codes},
    wire::frames::{self, HEADER, Header},
};

pub(super) struct ConnectDecoder {
    codec: Codec,
    form: Form,
}

struct Codec {
    is_json: bool,
    compression: Option<HeaderValue>,
}

/// How the request holds its messages.
enum Form {
    /// A unary call's whole body is its message, or else the query has that.
    Bare(Bare),
    Frames(Framed),
}

#[derive(Default)]
struct Bare {
    content_length: usize,
    /// What came before the last chunk. Most bodies are one chunk, which is then not copied.
    earlier: Vec<u8>,
    last: Bytes,
    has_ended: bool,
    is_given: bool,
}

impl ConnectDecoder {
    pub fn new(head: Head, request: &Parts) -> Result<Self, Envelope> {
        let form = if request.method == Method::GET {
            let last = head::message_in_query(request)?;
            Form::Bare(Bare { last, has_ended: true, ..Bare::default() })
        } else if head.is_stream {
            Form::Frames(Framed::new(describe))
        } else {
            let content_length = headers::content_length(&request.headers);
            Form::Bare(Bare { content_length, ..Bare::default() })
        };
        let codec = Codec { is_json: head.is_json, compression: head::compression(request, head)? };
        Ok(Self { codec, form })
    }
}

impl Decoder for ConnectDecoder {
    fn decode(&mut self, call: &Call, room: &mut Room) -> Result<Decoded, Envelope> {
        let codec = &self.codec;
        match &mut self.form {
            Form::Bare(bare) => bare.decode(call, room, codec),
            Form::Frames(framed) => {
                let transcode = |header: Header, frame: &Bytes| {
                    codec.transcode(call, &frame[HEADER..], header.flag == 1)
                };
                framed.next_whole(call, room, codec.is_json, transcode)
            }
        }
    }

    fn push(&mut self, chunk: Bytes) {
        match &mut self.form {
            Form::Bare(bare) => bare.last = chunk,
            Form::Frames(framed) => framed.push(chunk),
        }
    }

    fn end(&mut self) {
        match &mut self.form {
            Form::Bare(bare) => bare.has_ended = true,
            Form::Frames(framed) => framed.end(),
        }
    }

    fn is_mid_message(&self) -> bool {
        match &self.form {
            Form::Bare(_) => true,
            Form::Frames(framed) => framed.is_mid_message(),
        }
    }
}

impl Bare {
    fn decode(&mut self, call: &Call, room: &mut Room, codec: &Codec) -> Result<Decoded, Envelope> {
        if self.is_given {
            return Ok(Decoded::End);
        }
        room.check_size(self.content_length.max(self.earlier.len() + self.last.len()))?;
        if !self.has_ended || !self.earlier.is_empty() {
            self.earlier.extend_from_slice(&mem::take(&mut self.last));
        }
        if !self.has_ended {
            let has_room = room.hold(call, self.earlier.len(), None);
            return Ok(if has_room { Decoded::NeedsInput } else { Decoded::NeedsRoom });
        }
        let message: &[u8] = if self.earlier.is_empty() { &self.last } else { &self.earlier };
        let frame = codec.transcode(call, message, codec.compression.is_some())?;
        if !room.hold(call, frame.len(), Some(frame.len())) {
            return Ok(Decoded::NeedsRoom);
        }
        *self = Self { is_given: true, ..Self::default() };
        Ok(Decoded::one(frame))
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

fn describe(fault: FrameFault) -> Envelope {
    match fault {
        FrameFault::UnknownFlag => inflate::broken("The body is not made of Connect's frames"),
        FrameFault::CutShort => {
            codes::BAD_REQUEST.detail("The body ends in the middle of a message").into()
        }
        FrameFault::NoMessage => miscounted("none"),
        FrameFault::SecondMessage => miscounted("more"),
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
