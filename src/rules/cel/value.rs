//! CEL's values. Each borrows what it holds, from the request, the rule or the arena.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::context::{Context, Error, NO_OVERLOAD, Outcome};
use crate::{
    rules::{
        nanos::Nanos,
        records::{self, Items},
    },
    schema::{Field, Message, MessageId},
};

#[derive(Debug, Clone, Copy)]
pub(super) enum Value<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Uint(u64),
    Double(f64),
    String(&'a str),
    Bytes(&'a [u8]),
    Timestamp(Nanos),
    Duration(Nanos),
    Type(&'a str),
    Message(&'a Message, &'a [u8]),
    List(List<'a>),
    Map(Map<'a>),
}

// The budget for memory counts on it.
const _: () = assert!(size_of::<Value>() <= 32);

#[derive(Debug, Clone, Copy)]
pub(super) enum List<'a> {
    /// Bytes that start with a field's records, and how many items those hold.
    Encoded(&'a Field, &'a [u8], u32),
    Values(&'a [Value<'a>]),
    Constants(&'a [Constant]),
}

/// No key stands in it twice.
#[derive(Debug, Clone, Copy)]
pub(super) enum Map<'a> {
    /// Bytes that start with a field's entries.
    Encoded(&'a Field, &'a [u8]),
    Table(&'a Table<'a>),
}

/// A value that a rule owns.
#[derive(Debug, Clone)]
pub(super) enum Constant {
    /// One that borrows nothing.
    Plain(Value<'static>),
    String(Box<str>),
    Bytes(Box<[u8]>),
    Type(Box<str>),
    Message(MessageId, Box<[u8]>),
    List(Box<[Constant]>),
}

/// A map's key. Numbers that are equal are one key, whatever their types.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Key<'a> {
    Bool(bool),
    Number(i128),
    Text(&'a str),
}

impl<'a> Value<'a> {
    pub fn type_name(&self) -> &'a str {
        match self {
            Self::Null => "null_type",
            Self::Bool(_) => "bool",
            Self::Int(_) => "int",
            Self::Uint(_) => "uint",
            Self::Double(_) => "double",
            Self::String(_) => "string",
            Self::Bytes(_) => "bytes",
            Self::Timestamp(_) => "google.protobuf.Timestamp",
            Self::Duration(_) => "google.protobuf.Duration",
            Self::Type(_) => "type",
            Self::Message(message, _) => message.descriptor.full_name(),
            Self::List(_) => "list",
            Self::Map(_) => "map",
        }
    }

    pub fn as_key(&self) -> Option<Key<'a>> {
        Some(match *self {
            Self::Bool(flag) => Key::Bool(flag),
            Self::Int(number) => Key::Number(number.into()),
            Self::Uint(number) => Key::Number(number.into()),
            Self::String(text) => Key::Text(text),
            _ => return None,
        })
    }

    /// As [`as_key`](Self::as_key), for a look-up, which takes a whole double too.
    pub fn as_sought_key(&self) -> Option<Key<'a>> {
        match *self {
            Self::Double(number) if number.fract() == 0.0 => Some(Key::Number(number as i128)),
            _ => self.as_key(),
        }
    }
}

impl Constant {
    /// `None` for a map, which is cheap enough to make each time.
    pub fn of<'a>(value: Value<'a>, context: &Context<'a>) -> Option<Self> {
        Some(match value {
            Value::Null => Self::Plain(Value::Null),
            Value::Bool(flag) => Self::Plain(Value::Bool(flag)),
            Value::Int(number) => Self::Plain(Value::Int(number)),
            Value::Uint(number) => Self::Plain(Value::Uint(number)),
            Value::Double(number) => Self::Plain(Value::Double(number)),
            Value::Timestamp(time) => Self::Plain(Value::Timestamp(time)),
            Value::Duration(time) => Self::Plain(Value::Duration(time)),
            Value::String(text) => Self::String(text.into()),
            Value::Bytes(bytes) => Self::Bytes(bytes.into()),
            Value::Type(name) => Self::Type(name.into()),
            Value::Message(message, bytes) => Self::Message(message.id, bytes.into()),
            Value::List(list) => {
                let items = list.items(context).map(|item| Self::of(item.ok()?, context));
                Self::List(items.collect::<Option<_>>()?)
            }
            Value::Map(_) => return None,
        })
    }

    #[inline(always)]
    pub fn value<'a>(&'a self, context: &Context<'a>) -> Value<'a> {
        match self {
            Self::Plain(value) => *value,
            Self::String(text) => Value::String(text),
            Self::Bytes(bytes) => Value::Bytes(bytes),
            Self::Type(name) => Value::Type(name),
            Self::Message(id, bytes) => Value::Message(context.schema.message(*id), bytes),
            Self::List(items) => Value::List(List::Constants(items)),
        }
    }
}

impl<'a> List<'a> {
    pub fn len(self) -> usize {
        match self {
            Self::Encoded(.., count) => count as usize,
            Self::Values(items) => items.len(),
            Self::Constants(items) => items.len(),
        }
    }

    /// Each item costs a step.
    #[inline(always)]
    pub fn items(self, context: &Context<'a>) -> impl Iterator<Item = Outcome<Value<'a>>> {
        let mut encoded = match self {
            Self::Encoded(field, bytes, _) => Some((field.kind, Items::new(field, bytes))),
            _ => None,
        };
        (0..self.len()).map(move |at| {
            context.budget.spend(1)?;
            match &mut encoded {
                Some((kind, items)) => {
                    let item = items.take_next()?.unwrap_or_default();
                    // A longer number takes longer to read.
                    context.budget.spend(usize::from(item.bytes.len() > 1))?;
                    context.decode(*kind, item)
                }
                None => self.get(at, context),
            }
        })
    }

    pub fn get(self, at: usize, context: &Context<'a>) -> Outcome<Value<'a>> {
        const BEYOND: Error = Error::Failed("an index is out of range");
        match self {
            Self::Values(items) => items.get(at).copied().ok_or(BEYOND),
            Self::Constants(items) => Ok(items.get(at).ok_or(BEYOND)?.value(context)),
            Self::Encoded(..) if at >= self.len() => Err(BEYOND),
            Self::Encoded(field, bytes, _) => {
                context.budget.spend(at)?;
                context
                    .decode(field.kind, Items::new(field, bytes).results().nth(at).ok_or(BEYOND)??)
            }
        }
    }

    /// The same list, in which any item is reached in one step.
    pub fn indexed(self, context: &Context<'a>) -> Outcome<Self> {
        match self {
            Self::Encoded(..) => {
                Ok(Self::Values(context.collect(self.len(), self.items(context))?))
            }
            _ => Ok(self),
        }
    }
}

/// Entries with a hash index, all in the arena.
#[derive(Debug)]
pub(super) struct Table<'a> {
    entries: &'a [[Value<'a>; 2]],
    /// Open addressing, at most half full. A slot holds an entry's position plus one, or zero.
    slots: &'a mut [u32],
    hasher: RandomState,
}

impl<'a> Table<'a> {
    fn new(entries: &'a [[Value<'a>; 2]], context: &Context<'a>) -> Outcome<Self> {
        let size = (2 * entries.len()).next_power_of_two();
        let slots = context.collect(size, std::iter::repeat(Ok(0)))?;
        let table = Self { entries, slots, hasher: RandomState::default() };
        for (position, [key, _]) in (1..).zip(entries) {
            match table.find(key.as_key().ok_or(NO_OVERLOAD)?, context)? {
                Ok(_) => return Err(Error::Failed("a map has a key twice")),
                Err(free) => table.slots[free] = position,
            }
        }
        Ok(table)
    }

    /// The position of the key's entry, or else the slot for it.
    fn find(&self, key: Key<'_>, context: &Context<'a>) -> Outcome<Result<usize, usize>> {
        // In a large table, each probe misses the cache.
        let probe = if self.slots.len() > 1 << 14 { 5 } else { 2 };
        let steps = probe + if let Key::Text(text) = key { text.len() / 16 } else { 0 };
        let mut slot = self.hasher.hash_one(key) as usize;
        loop {
            context.budget.spend(steps)?;
            slot = slot.wrapping_add(1) & (self.slots.len() - 1);
            match (self.slots[slot] as usize).checked_sub(1) {
                None => return Ok(Err(slot)),
                Some(at) if self.entries[at][0].as_key() == Some(key) => return Ok(Ok(at)),
                Some(_) => {}
            }
        }
    }
}

impl<'a> Map<'a> {
    pub fn new(entries: &'a [[Value<'a>; 2]], context: &Context<'a>) -> Outcome<Self> {
        let table = context.collect(1, [Table::new(entries, context)])?;
        Ok(Self::Table(&table[0]))
    }

    pub fn len(self, context: &Context<'a>) -> Outcome<usize> {
        match self {
            Self::Encoded(field, bytes) => {
                let count = Items::new(field, bytes).count()?;
                Ok(context.budget.spend(count / 2).map(|()| count)?)
            }
            Self::Table(table) => Ok(table.entries.len()),
        }
    }

    /// The keys, each with a way to its value, which may never be needed.
    pub fn entries(
        self,
        context: &Context<'a>,
    ) -> impl Iterator<Item = Outcome<(Value<'a>, impl FnOnce() -> Outcome<Value<'a>>)>> {
        let (mut encoded, mut decoded) = match self {
            Self::Encoded(field, bytes) => (
                context.schema.entry(field).map(|fields| (fields, Items::new(field, bytes))),
                [].iter(),
            ),
            Self::Table(table) => (None, table.entries.iter()),
        };
        let mut next = move || {
            context.budget.spend(2)?;
            let Some((fields, items)) = &mut encoded else {
                return Ok(decoded.next().map(|[key, value]| (*key, Ok(*value))));
            };
            let Some(entry) = items.take_next()? else {
                return Ok(None);
            };
            // Unknown fields can make an entry of any length.
            context.budget.spend(super::fields::count_records(entry.bytes) / 2)?;
            let [key, value] = records::entry(*fields, entry.bytes)?;
            Ok(Some((context.decode(fields.0.kind, key)?, Err((fields.1.kind, value)))))
        };
        std::iter::from_fn(move || next().transpose()).map(move |entry: Outcome<_>| {
            let (key, value) = entry?;
            Ok((key, move || value.or_else(|(kind, value)| context.decode(kind, value))))
        })
    }

    pub fn get(self, key: Key<'_>, context: &Context<'a>) -> Outcome<Option<Value<'a>>> {
        if let Self::Table(table) = self {
            return Ok(table.find(key, context)?.ok().map(|at| table.entries[at][1]));
        }
        for entry in self.entries(context) {
            let (own, value) = entry?;
            if own.as_key() == Some(key) {
                return value().map(Some);
            }
        }
        Ok(None)
    }

    /// The same map, in which a key is found without reading all the others.
    pub fn indexed(self, context: &Context<'a>) -> Outcome<Self> {
        if let Self::Table(_) = self {
            return Ok(self);
        }
        let entries =
            self.entries(context).map(|entry| entry.and_then(|(key, value)| Ok([key, value()?])));
        Self::new(context.collect(self.len(context)?, entries)?, context)
    }
}

impl<'a> Context<'a> {
    pub fn string(&self, parts: &[&str]) -> Outcome<Value<'a>> {
        let mut all = self.text(parts.iter().map(|part| part.len()).sum())?;
        parts.iter().for_each(|part| all.push_str(part));
        Ok(Value::String(all.into_bump_str()))
    }
}
