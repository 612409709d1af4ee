//! A message that is all in one JSON document.

use super::{
    read::{Input, Reader},
    syntax::{Position, Syntax, not_json},
};
use crate::{
    model::{Envelope, http},
    schema::{Message, Schema},
};

impl Input {
    /// The message is written after `lead` zero bytes.
    #[inline]
    pub fn of_json(
        schema: &Schema,
        message: &Message,
        json: &[u8],
        ignores_unknown: bool,
        lead: usize,
    ) -> Result<Self, Envelope> {
        let place = |at| Position::START.after(json.get(..at).unwrap_or(json));
        let text = str::from_utf8(json)
            .map_err(|_| http::BAD_REQUEST.detail("The message is not valid UTF-8"))?;
        let mut bytes = Vec::with_capacity(lead + 64 + json.len() / 2);
        bytes.resize(lead, 0);
        let mut reader = Reader::new(schema, ignores_unknown, Self { bytes, ..Self::default() });
        let read = reader.document(message, &[], text, false);
        read.map_err(|Syntax { at, why }| not_json(why, place(at)))?;
        Ok(reader.finish())
    }
}
