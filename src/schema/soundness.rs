//! Whether bytes decode as a message at all, and within the nesting limit.

use super::{Field, Kind, Known, Message, Schema, Shape, runs::MapKey};
use crate::{
    model::{Contract, Envelope, NewIssue, Path, Segment, contract, http},
    wire::{self, DECODER_DEPTH},
};

/// Where a message went wrong. The path is gathered on the way out, so it is innermost first.
struct Flaw {
    kind: FlawKind,
    path: Vec<Segment>,
}

enum FlawKind {
    Malformed(&'static str),
    TooDeep { depth: usize },
}

impl From<FlawKind> for Flaw {
    fn from(kind: FlawKind) -> Self {
        Self { kind, path: Vec::new() }
    }
}

#[derive(Clone, Copy, Default)]
struct Depth {
    /// Levels that show as objects of fields, or as `Struct` and `ListValue` brackets.
    shown: usize,
    /// Levels that a decoder recurses through.
    decoded: usize,
}

impl Schema {
    /// Says why a decoder would refuse a message, if it would.
    pub fn inspect(&self, message: &Message, bytes: &[u8]) -> Result<(), Envelope> {
        self.read(message, bytes, Depth::default()).map_err(|flaw| {
            let path: Path = flaw.path.into_iter().rev().collect();
            match flaw.kind {
                FlawKind::TooDeep { depth } => too_deep(depth).at(path).into(),
                FlawKind::Malformed(why) => {
                    let name = message.descriptor.full_name();
                    let detail = format!("The request is not a valid {name}: {why}");
                    http::BAD_REQUEST.detail(detail).at(path).into()
                }
            }
        })
    }

    /// Whether a message is certainly sound when it lies `depth` messages down.
    pub fn is_sound(&self, message: &Message, bytes: &[u8], depth: usize) -> bool {
        self.read(message, bytes, Depth { shown: depth, decoded: depth }).is_ok()
    }

    fn read(&self, message: &Message, bytes: &[u8], mut depth: Depth) -> Result<(), Flaw> {
        depth.shown += usize::from(message.known.is_level());
        if depth.shown > self.options.max_depth || depth.decoded > DECODER_DEPTH {
            return Err(FlawKind::TooDeep { depth: depth.shown }.into());
        }
        depth.decoded += 1;

        let mut rest = bytes;
        while !rest.is_empty() {
            let before = &bytes[..bytes.len() - rest.len()];
            let record = wire::record(&mut rest)
                .ok_or(FlawKind::Malformed("a field is cut short or malformed"))?;
            if let Some(field) = message.field_numbered(record.number) {
                (self.read_field(field, record, depth))
                    .map_err(|flaw| self.locate(flaw, message, field, record, before))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn read_field(
        &self,
        field: &Field,
        record: wire::Record<'_>,
        depth: Depth,
    ) -> Result<(), Flaw> {
        let malformed = |why| Err(FlawKind::Malformed(why).into());
        match field.kind {
            _ if !field.accepts(record.wire) => malformed("a field has the wrong wire type"),
            Kind::Message(id) => self.read(self.message(id), record.value.bytes, depth),
            Kind::String if !wire::is_text(record.value.bytes) => {
                malformed("a string is not UTF-8")
            }
            _ if record.wire == field.wire => Ok(()),
            _ if wire::items(field.wire, record.wire, record.value).any(|item| item.is_none()) => {
                malformed("a packed list is cut short")
            }
            _ => Ok(()),
        }
    }

    /// Adds a field's step to the path. A path ends at a well-known type, whose JSON has other steps.
    #[cold]
    fn locate(
        &self,
        mut flaw: Flaw,
        message: &Message,
        field: &Field,
        record: wire::Record<'_>,
        before: &[u8],
    ) -> Flaw {
        if message.known == Known::MapEntry {
            return flaw;
        }
        if !message.known.is_object() {
            flaw.path.clear();
            return flaw;
        }
        if let Some((key, _)) = self.entry(field) {
            let found = numbered(record.value.bytes, key.number).last().unwrap_or_default();
            flaw.path.extend(MapKey::new(key.kind, found).map(|key| key.to_string().into()));
        } else if field.shape == Shape::List && !field.is_packable() {
            flaw.path.push(numbered(before, field.number).count().into());
        }
        flaw.path.push(field.name.as_str().into());
        flaw
    }
}

impl Known {
    /// Whether the message counts toward the nesting limit.
    pub fn is_level(self) -> bool {
        self.is_object() || matches!(self, Self::Any | Self::Struct | Self::ListValue)
    }
}

/// The values of one field, as far as the bytes can be read.
pub(crate) fn numbered(mut bytes: &[u8], number: u32) -> impl Iterator<Item = wire::Value<'_>> {
    let records = std::iter::from_fn(move || wire::record(&mut bytes));
    records.filter(move |record| record.number == number).map(|record| record.value)
}

/// Reading stops at the first level that is too deep, so the limit is the level before it.
pub(crate) fn too_deep(depth: usize) -> NewIssue<Contract> {
    contract::DEPTH_EXCEEDED.meta("depth", depth).meta("max", depth.saturating_sub(1))
}
