//! What an expression calls `this`.

use crate::{
    schema::{Field, Kind, MessageId},
    wire::Value,
};

/// Its type, at start-up.
#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    /// For a rule that a message has on itself.
    Message(MessageId),
    Value(Kind),
    Collection(&'a Field),
}

/// Its value, in a request.
#[derive(Clone, Copy)]
pub(super) enum This<'a> {
    Value(Kind, Value<'a>),
    /// Bytes that start with the field's records, and how many items those hold.
    Collection(&'a Field, &'a [u8], usize),
}
