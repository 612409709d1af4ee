//! What a protocol has to supply in order to get a checked body.

use bytes::Bytes;

use super::room::Room;
use crate::{call::context::Call, model::Envelope};

/// Turns the bytes of a request into gRPC frames, as a `tokio_util::codec::Decoder` does into items.
/// It does no I/O, keeps no time and refuses no call: it returns a fault, and the body does the rest.
pub(crate) trait Decoder {
    /// Gives what it can of the bytes that it has. Before it keeps bytes for later, it tells `room`,
    /// which checks their size and counts them. It is not called again after an error or the end.
    fn decode(&mut self, call: &Call, room: &mut Room) -> Result<Decoded, Envelope>;

    /// Takes more bytes, after [`Decoded::NeedsInput`].
    fn push(&mut self, chunk: Bytes);

    /// Hears that there are no more bytes. From now on it does not ask for any.
    fn end(&mut self);

    /// Whether a message has begun and not ended. A stream may be silent only between messages.
    fn is_mid_message(&self) -> bool;
}

#[derive(Debug, PartialEq)]
pub(crate) enum Decoded {
    /// So many whole frames, not compressed.
    Frames {
        bytes: Bytes,
        count: u64,
    },
    /// A part of a large frame that no one here needs to read.
    Part {
        bytes: Bytes,
        is_last: bool,
    },
    NeedsInput,
    /// The room has said no. The decoder is called again once it would say yes.
    NeedsRoom,
    End,
}

impl Decoded {
    pub fn one(frame: Bytes) -> Self {
        Self::Frames { bytes: frame, count: 1 }
    }
}
