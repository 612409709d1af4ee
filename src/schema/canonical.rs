//! Rewrites a message as a decoder would understand it: each singular field once, one arm of each
//! oneof, a list's items together, and a map's keys distinct and in order.

use foldhash::HashMap;

use super::{
    Field, Message, Schema, Shape,
    runs::{MapKey, Run, Runs, Span},
};
use crate::wire::{self, Open};

impl Schema {
    /// The bytes have to be [inspected](Self::inspect) first, which bounds their depth.
    pub fn canonical(&self, message: &Message, bytes: &[u8]) -> Option<Vec<u8>> {
        let out = Vec::with_capacity(bytes.len());
        let mut writer = Writer { schema: self, runs: Runs::new(), out };
        writer.whole(message, bytes)?;
        Some(writer.out)
    }
}

struct Writer<'a> {
    schema: &'a Schema,
    runs: Runs<'a>,
    out: Vec<u8>,
}

impl<'a> Writer<'a> {
    fn whole(&mut self, message: &Message, bytes: &'a [u8]) -> Option<()> {
        let span = self.runs.open(message, bytes)?;
        self.fields(message, span)?;
        self.unknown_fields(message, bytes)
    }

    fn fields(&mut self, message: &Message, span: Span) -> Option<()> {
        let mut rest = span.clone();
        while let Some(run) = self.runs.get(rest.clone()).first() {
            let field = message.fields.get(run.field as usize)?;
            let runs = self.runs.of(&rest, field);
            rest.start = runs.end;
            self.field(field, runs)?;
        }
        self.runs.close(&span);
        Some(())
    }

    fn field(&mut self, field: &Field, runs: Span) -> Option<()> {
        let Some(child) = self.schema.child(field) else {
            let replaced = if field.shape == Shape::Single { runs.len() - 1 } else { 0 };
            for run in self.runs.get(runs).iter().skip(replaced) {
                wire::put_record(&mut self.out, field.number, run.wire, run.bytes);
            }
            return Some(());
        };
        if field.shape == Shape::Single {
            let open = Open::new(&mut self.out, field.number, field.wire);
            let merged = self.runs.open_merged(child, runs.clone())?;
            self.fields(child, merged)?;
            runs.into_iter().try_for_each(|at| self.unknown_fields(child, self.bytes(at)))?;
            open.close(&mut self.out);
            return Some(());
        }
        match self.schema.entry(field) {
            Some((key, _)) => (distinct(key, self.runs.get(runs))?.into_iter())
                .try_for_each(|(_, entry)| self.item(field, child, entry)),
            None => runs.into_iter().try_for_each(|at| self.item(field, child, self.bytes(at))),
        }
    }

    fn item(&mut self, field: &Field, message: &Message, bytes: &'a [u8]) -> Option<()> {
        let open = Open::new(&mut self.out, field.number, field.wire);
        self.whole(message, bytes)?;
        open.close(&mut self.out);
        Some(())
    }

    /// They count when CEL compares two messages.
    fn unknown_fields(&mut self, message: &Message, mut bytes: &[u8]) -> Option<()> {
        while !bytes.is_empty() {
            let record = wire::record(&mut bytes)?;
            if message.field_numbered(record.number).is_none() {
                wire::put_record(&mut self.out, record.number, record.wire, record.value.bytes);
            }
        }
        Some(())
    }

    fn bytes(&self, at: usize) -> &'a [u8] {
        self.runs.last(at..at + 1).bytes
    }
}

/// Through a hash map, so that millions of entries with one key take the room of one.
fn distinct<'a>(key: &Field, entries: &[Run<'a>]) -> Option<Vec<(MapKey<'a>, &'a [u8])>> {
    let mut latest = HashMap::default();
    for entry in entries {
        latest.insert(MapKey::of_entry(key, entry.bytes)?, entry.bytes);
    }
    let mut entries: Vec<_> = latest.into_iter().collect();
    entries.sort_unstable_by_key(|(key, _)| *key);
    Some(entries)
}
