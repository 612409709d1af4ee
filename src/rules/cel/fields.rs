//! Protobuf's values as CEL's, read from the wire bytes only when an expression asks for them.

use super::{
    context::{Context, Error, Outcome},
    value::{List, Map, Value},
};
use crate::{
    rules::{
        budget::Stop,
        nanos::Nanos,
        records::{self, Items},
        subject::This,
    },
    schema::{Field, Integer, Kind, Known, Message, Shape},
    wire,
};

/// An `Any` can hold an `Any`, in bytes that no limit on nesting has seen.
const MAX_ANY_DEPTH: usize = 32;
/// For each byte of what an `Any` holds, which is inspected and rewritten.
const ANY_STEPS: usize = 6;

/// A field's records in a message.
#[derive(Default)]
struct Found<'a> {
    last: Option<wire::Value<'a>>,
    /// The bytes from its first record on.
    from_first: &'a [u8],
}

/// By its name in the proto, which for an extension is its full name.
pub(super) fn named<'a>(message: &'a Message, name: &str) -> Option<&'a Field> {
    message.fields.iter().find(|field| match field.is_extension {
        true => field.proto_name.trim_matches(['[', ']']) == name,
        false => field.proto_name == name,
    })
}

pub(super) fn count_records(mut bytes: &[u8]) -> usize {
    std::iter::from_fn(|| wire::record(&mut bytes)).count()
}

impl<'a> Context<'a> {
    #[inline(always)]
    pub fn this(&self, this: This<'a>) -> Outcome<Value<'a>> {
        match this {
            This::Value(kind, value) => self.decode(kind, value),
            This::Collection(field, bytes, count) => self.collection(field, bytes, count),
        }
    }

    #[inline(always)]
    pub fn decode(&self, kind: Kind, value: wire::Value<'a>) -> Outcome<Value<'a>> {
        Ok(match kind {
            Kind::Integer(integer @ (Integer::U32 | Integer::U64)) => {
                Value::Uint(integer.decode(value.bits) as u64)
            }
            Kind::Integer(integer) => Value::Int(integer.decode(value.bits) as i64),
            Kind::Enum(_) => Value::Int((value.bits as i32).into()),
            Kind::Bool => Value::Bool(value.bits != 0),
            Kind::Float => Value::Double(f32::from_bits(value.bits as u32).into()),
            Kind::Double => Value::Double(f64::from_bits(value.bits)),
            Kind::Bytes => Value::Bytes(value.bytes),
            Kind::String => {
                let is_ascii = value.bytes.is_ascii();
                self.budget.spend(1 + value.bytes.len() / if is_ascii { 32 } else { 4 })?;
                Value::String(str::from_utf8(value.bytes).map_err(|_| Stop::Irregular)?)
            }
            Kind::Message(id) => return self.message(self.schema.message(id), value.bytes),
        })
    }

    /// A well-known type is the value that it stands for.
    pub fn message(&self, message: &'a Message, bytes: &'a [u8]) -> Outcome<Value<'a>> {
        match (message.known, &message.fields[..]) {
            (Known::Timestamp | Known::Duration, _) => {
                self.budget.spend(2 + bytes.len() / 4)?;
                let time = Nanos::decode(bytes).ok_or(Stop::Irregular)?;
                Ok(if message.known == Known::Duration {
                    Value::Duration(time)
                } else {
                    Value::Timestamp(time)
                })
            }
            (Known::Wrapper | Known::Struct | Known::ListValue, [only]) => {
                self.field(message, bytes, only)
            }
            (Known::Value, _) => self.json_value(message, bytes),
            (Known::Any, _) => self.unpack(message, bytes),
            _ => Ok(Value::Message(message, bytes)),
        }
    }

    fn json_value(&self, message: &'a Message, bytes: &'a [u8]) -> Outcome<Value<'a>> {
        let (mut rest, mut arm) = (bytes, None);
        while !rest.is_empty() {
            self.budget.spend(1)?;
            let record = wire::record(&mut rest).ok_or(Stop::Irregular)?;
            if let Some(field) = message.field_numbered(record.number)
                && (!field.accepts(record.wire)
                    || arm.replace((field.kind, record.value)).is_some())
            {
                return Err(Stop::Irregular.into());
            }
        }
        match arm {
            None | Some((Kind::Enum(_), _)) => Ok(Value::Null),
            Some((kind, value)) => self.decode(kind, value),
        }
    }

    /// What an `Any` holds was never inspected, and no decoder would refuse the request for it.
    fn unpack(&self, mut message: &'a Message, mut bytes: &'a [u8]) -> Outcome<Value<'a>> {
        const DAMAGED: Error = Error::Failed("an Any does not hold what its type says");
        for _ in 0..MAX_ANY_DEPTH {
            let (Known::Any, [url, contents]) = (message.known, &message.fields[..]) else {
                return self.message(message, bytes);
            };
            let (Value::String(url), Value::Bytes(contents)) =
                (self.field(message, bytes, url)?, self.field(message, bytes, contents)?)
            else {
                return Err(DAMAGED);
            };
            let held = url.rsplit_once('/').and_then(|(_, name)| self.schema.message_named(name));
            message = held.ok_or(Error::Failed("an Any holds a type that the schema lacks"))?;
            self.budget.spend(40 + ANY_STEPS * contents.len())?;
            self.schema.inspect(message, contents).map_err(|_| DAMAGED)?;
            bytes = self.bytes(&[&self.schema.canonical(message, contents).ok_or(DAMAGED)?])?;
        }
        Err(DAMAGED)
    }

    /// A field's value. If it is not set that is its default, or null for a wrapper.
    #[inline]
    pub fn field(
        &self,
        message: &Message,
        bytes: &'a [u8],
        field: &'a Field,
    ) -> Outcome<Value<'a>> {
        let found = self.find(message, bytes, field)?;
        match (field.shape, found.last) {
            (Shape::Single, Some(value)) => self.decode(field.kind, value),
            (Shape::Single, None) => match self.schema.child(field).map(|child| child.known) {
                Some(Known::Wrapper | Known::Any) => Ok(Value::Null),
                _ => self.decode(field.kind, field.default_value()),
            },
            _ => {
                let count = Items::new(field, found.from_first).count()?;
                self.budget.spend(count / 2)?;
                self.collection(field, found.from_first, count)
            }
        }
    }

    pub fn has(&self, message: &Message, bytes: &'a [u8], field: &Field) -> Outcome<bool> {
        let found = self.find(message, bytes, field)?;
        Ok(match field.shape {
            Shape::Single => {
                found.last.is_some_and(|it| field.has_presence || !field.is_zero(it.bits))
            }
            _ => Items::new(field, found.from_first).take_next()?.is_some(),
        })
    }

    #[inline(always)]
    fn find(&self, message: &Message, mut rest: &'a [u8], field: &Field) -> Outcome<Found<'a>> {
        let (mut found, mut steps, mut previous) = (Found::default(), 1, 0);
        while !rest.is_empty() {
            let from_here = rest;
            let record = wire::record(&mut rest).ok_or(Stop::Irregular)?;
            steps += if record.wire == wire::WireType::Group {
                1 + record.value.bytes.len() / 2
            } else {
                1
            };
            let follows_itself = std::mem::replace(&mut previous, record.number) == record.number;
            let Some(own) = message.field_numbered(record.number) else {
                continue;
            };
            let is_regular = match (own.index == field.index, found.last) {
                (true, None) => {
                    found = Found { last: Some(record.value), from_first: from_here };
                    true
                }
                (true, Some(_)) => field.shape != Shape::Single && follows_itself,
                (false, last) => last.is_none() || own.oneof.is_none() || own.oneof != field.oneof,
            };
            if !is_regular || !own.accepts(record.wire) {
                return Err(Stop::Irregular.into());
            }
        }
        self.budget.spend(steps / 2)?;
        Ok(found)
    }

    fn collection(&self, field: &'a Field, bytes: &'a [u8], count: usize) -> Outcome<Value<'a>> {
        let length = u32::try_from(count).map_err(|_| Stop::Exhausted)?;
        let Some((key, _)) = self.schema.entry(field) else {
            return Ok(Value::List(List::Encoded(field, bytes, length)));
        };
        if count > 1 && !self.is_canonical {
            let entries = Items::new(field, bytes);
            self.budget.spend(2 * count)?;
            records::require_distinct_keys(key, entries, self.budget)?;
        }
        Ok(Value::Map(Map::Encoded(field, bytes)))
    }
}
