//! A message's records in field order, as a decoder would understand them.
//!
//! On the wire, fields come in any order and any number of times. The last scalar wins, messages
//! merge, and an arm of a oneof clears the others. This index settles all that without copying.

use std::ops::Range;

use super::{Field, Integer, Kind, Message};
use crate::wire::{self, Value, WireType};

/// One record of a known field.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run<'a> {
    pub field: u32,
    pub wire: WireType,
    pub bytes: &'a [u8],
}

impl<'a> Run<'a> {
    #[inline(always)]
    pub fn value(&self) -> Value<'a> {
        let Self { wire, bytes, .. } = *self;
        match wire {
            WireType::Len | WireType::Group => Value { bits: bytes.len() as u64, bytes },
            _ => wire::value(wire, &mut { bytes }).unwrap_or_default(),
        }
    }

    /// The values in a record of a repeated field. `None` marks malformed bytes.
    pub fn items(&self, field: &Field) -> impl Iterator<Item = Option<Value<'a>>> + use<'a> {
        wire::items(field.wire, self.wire, self.value())
    }
}

/// The runs of all the messages that are open at once, innermost last.
#[derive(Debug, Default)]
pub(crate) struct Runs<'a>(Vec<Run<'a>>);

/// Where a message's runs, or one field's, lie in [`Runs`].
pub(crate) type Span = Range<usize>;

impl<'a> Runs<'a> {
    pub fn new() -> Self {
        Self(Vec::with_capacity(32))
    }

    /// Indexes a message. `None` means that its bytes are malformed.
    #[inline]
    pub fn open(&mut self, message: &Message, bytes: &'a [u8]) -> Option<Span> {
        let start = self.0.len();
        let is_settled = self.scan(message, bytes)?;
        Some(self.settle(message, start, is_settled))
    }

    /// Indexes the message that the runs of a singular field merge into.
    #[inline]
    pub fn open_merged(&mut self, message: &Message, parts: Span) -> Option<Span> {
        let start = self.0.len();
        let mut is_settled = parts.len() == 1;
        for part in parts {
            is_settled &= self.scan(message, self.0[part].bytes)?;
        }
        Some(self.settle(message, start, is_settled))
    }

    /// Forgets the innermost message.
    pub fn close(&mut self, span: &Span) {
        self.0.truncate(span.start);
    }

    #[inline]
    pub fn get(&self, span: Span) -> &[Run<'a>] {
        &self.0[span]
    }

    /// The runs of one field within those of its message.
    pub fn of(&self, message: &Span, field: &Field) -> Span {
        let runs = self.get(message.clone());
        let before = runs.partition_point(|run| (run.field as usize) < field.index);
        let through = runs.partition_point(|run| run.field as usize <= field.index);
        message.start + before..message.start + through
    }

    /// The value of a singular scalar field, given its runs.
    #[inline(always)]
    pub fn last(&self, field: Span) -> Value<'a> {
        self.get(field).last().map(Run::value).unwrap_or_default()
    }

    /// Appends a message's records, and tells whether they are in order with no oneof in doubt.
    #[inline(always)]
    fn scan(&mut self, message: &Message, mut bytes: &'a [u8]) -> Option<bool> {
        let (mut previous, mut is_sorted, mut arms) = (0, true, 0);
        while !bytes.is_empty() {
            let record = wire::record(&mut bytes)?;
            let Some(field) = message.field_numbered(record.number) else {
                continue;
            };
            if !field.accepts(record.wire) {
                return None;
            }
            is_sorted &= previous <= field.index;
            previous = field.index;
            arms += usize::from(field.oneof.is_some());
            self.0.push(Run {
                field: field.index as u32,
                wire: record.wire,
                bytes: record.value.bytes,
            });
        }
        Some(is_sorted && arms < 2)
    }

    #[inline(always)]
    fn settle(&mut self, message: &Message, start: usize, is_settled: bool) -> Span {
        if !is_settled {
            self.reorder(message, start);
        }
        start..self.0.len()
    }

    fn reorder(&mut self, message: &Message, start: usize) {
        const CLEARED: u32 = u32::MAX;
        // Going backwards, the first arm seen wins, and its runs count until another arm shows.
        let mut winners = vec![None; message.oneofs.len()];
        for run in self.0[start..].iter_mut().rev() {
            if let Some(oneof) = message.fields[run.field as usize].oneof {
                let winner = winners[oneof].get_or_insert(run.field);
                if *winner != run.field {
                    (*winner, run.field) = (CLEARED, CLEARED);
                }
            }
        }
        self.0[start..].sort_by_key(|run| run.field);
        let kept = self.0[start..].partition_point(|run| run.field != CLEARED);
        self.0.truncate(start + kept);
    }

    /// A map's entries, sorted by key, without those that a later one replaces.
    pub fn entries(&self, key: &Field, map: Span) -> Option<Vec<(MapKey<'a>, &'a [u8])>> {
        let entry = |run: &Run<'a>| Some((MapKey::of_entry(key, run.bytes)?, run.bytes));
        let mut entries: Vec<_> = self.get(map).iter().rev().map(entry).collect::<Option<_>>()?;
        entries.sort_by_key(|(key, _)| *key);
        entries.dedup_by_key(|(key, _)| *key);
        Some(entries)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum MapKey<'a> {
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    Text(&'a str),
}

impl<'a> MapKey<'a> {
    pub fn of_entry(key: &Field, entry: &'a [u8]) -> Option<Self> {
        Self::new(key.kind, key.last_in(entry)?)
    }

    pub fn new(kind: Kind, value: Value<'a>) -> Option<Self> {
        Some(match kind {
            Kind::Bool => Self::Bool(value.bits != 0),
            Kind::Integer(Integer::U64) => Self::Unsigned(value.bits),
            Kind::Integer(integer) => Self::Signed(integer.decode(value.bits) as i64),
            _ => Self::Text(str::from_utf8(value.bytes).ok()?),
        })
    }
}

impl std::fmt::Display for MapKey<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Bool(key) => key.fmt(f),
            Self::Signed(key) => key.fmt(f),
            Self::Unsigned(key) => key.fmt(f),
            Self::Text(key) => key.fmt(f),
        }
    }
}
