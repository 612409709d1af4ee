//! Message literals, such as `pkg.Money{units: 1}`. They are encoded, and then read like a request.

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{
    context::{Context, NO_OVERLOAD, OVERFLOW, Outcome},
    equality::MAX_DEPTH,
    value::Value,
};
use crate::{
    rules::budget::Stop,
    schema::{Field, Integer, Kind, Known, Message, Shape},
    wire::{self, Open, WireType},
};

/// JSON's numbers are exact up to here.
const MAX_JSON_INTEGER: u64 = (1 << 53) - 1;

pub(super) fn message<'a>(
    context: &Context<'a>,
    message: &'a Message,
    fields: &[usize],
    values: &[Value<'a>],
) -> Outcome<Value<'a>> {
    let mut encoder = Encoder { context, out: Vec::new(), depth: 0 };
    for (index, value) in fields.iter().zip(values) {
        encoder.field(&message.fields[*index], *value)?;
    }
    context.budget.spend(40 + 4 * encoder.out.len())?;
    context.schema.inspect(message, &encoder.out).map_err(|_| OVERFLOW)?;
    let canonical = context.schema.canonical(message, &encoder.out).ok_or(OVERFLOW)?;
    context.message(message, context.bytes(&[&canonical])?)
}

struct Encoder<'a, 'c> {
    context: &'c Context<'a>,
    out: Vec<u8>,
    depth: usize,
}

impl<'a> Encoder<'a, '_> {
    fn field(&mut self, field: &'a Field, value: Value<'a>) -> Outcome<()> {
        let context = self.context;
        match (field.shape, value, context.schema.entry(field)) {
            (Shape::Single, ..) => self.value(field, value),
            (_, Value::List(list), None) => {
                list.items(context).try_for_each(|item| self.value(field, item?))
            }
            (_, Value::Map(map), Some((key_field, value_field))) => {
                map.entries(context).try_for_each(|entry| {
                    let (key, value) = entry?;
                    let value = value()?;
                    if self.leaves_unset(value_field, value) {
                        return Ok(());
                    }
                    self.nested(field, |it| {
                        it.value(key_field, key).and(it.value(value_field, value))
                    })
                })
            }
            _ => Err(NO_OVERLOAD),
        }
    }

    fn leaves_unset(&self, field: &Field, value: Value<'a>) -> bool {
        let holds_no_null = |it: &Message| {
            !matches!(it.known, Known::Value | Known::Any | Known::Struct | Known::ListValue)
        };
        matches!(value, Value::Null) && self.context.schema.child(field).is_some_and(holds_no_null)
    }

    fn value(&mut self, field: &'a Field, value: Value<'a>) -> Outcome<()> {
        let whole = |integer: Integer, number: i128| {
            let (min, max) = integer.range();
            (min..=max).contains(&number).then(|| integer.encode(number)).ok_or(OVERFLOW)
        };
        let bits = match (field.kind, value) {
            _ if self.leaves_unset(field, value) => return Ok(()),
            (Kind::Message(id), _) => {
                let message = self.context.schema.message(id);
                return self.nested(field, |encoder| encoder.contents(message, value));
            }
            (Kind::String, Value::String(text)) => return self.record(field, text.as_bytes()),
            (Kind::Bytes, Value::Bytes(bytes)) => return self.record(field, bytes),
            (Kind::Integer(integer @ (Integer::U32 | Integer::U64)), Value::Uint(number)) => {
                whole(integer, number.into())?
            }
            (Kind::Integer(Integer::U32 | Integer::U64), _) => return Err(NO_OVERLOAD),
            (Kind::Integer(integer), Value::Int(number)) => whole(integer, number.into())?,
            (Kind::Enum(_), Value::Int(number)) => whole(Integer::I32, number.into())?,
            (Kind::Enum(id), Value::Null) if self.context.schema.enumeration(id).is_null => 0,
            (Kind::Bool, Value::Bool(flag)) => flag.into(),
            (Kind::Float, Value::Double(number)) => (number as f32).to_bits().into(),
            (Kind::Double, Value::Double(number)) => number.to_bits(),
            _ => return Err(NO_OVERLOAD),
        };
        match field.wire {
            WireType::Fixed32 => self.record(field, &(bits as u32).to_le_bytes()),
            WireType::Fixed64 => self.record(field, &bits.to_le_bytes()),
            _ => {
                self.record(field, &[])?;
                wire::put_varint(&mut self.out, bits);
                Ok(())
            }
        }
    }

    fn record(&mut self, field: &Field, bytes: &[u8]) -> Outcome<()> {
        self.reserve(bytes.len())?;
        wire::put_record(&mut self.out, field.number, field.wire, bytes);
        Ok(())
    }

    /// For these bytes and their tag, and for the index of records that rewriting them takes.
    fn reserve(&self, bytes: usize) -> Outcome<()> {
        self.context.reserve(64 + 3 * bytes)
    }

    fn nested(
        &mut self,
        field: &Field,
        write: impl FnOnce(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        if self.depth == MAX_DEPTH {
            return Err(Stop::Exhausted.into());
        }
        self.reserve(0)?;
        let open = Open::new(&mut self.out, field.number, field.wire);
        self.depth += 1;
        write(self)?;
        self.depth -= 1;
        open.close(&mut self.out);
        Ok(())
    }

    /// Writes the fields of a message that stands for this value.
    fn contents(&mut self, message: &'a Message, value: Value<'a>) -> Outcome<()> {
        let mut time = |(seconds, nanos): (i64, i32)| {
            let mut parts = message.fields.iter().zip([seconds, nanos.into()]);
            parts.try_for_each(|(field, part)| self.value(field, Value::Int(part)))
        };
        match (message.known, value, &message.fields[..]) {
            (Known::Timestamp, Value::Timestamp(at), _) => time(at.as_timestamp()),
            (Known::Duration, Value::Duration(span), _) => time(span.as_duration()),
            (Known::Wrapper | Known::Struct | Known::ListValue, _, [only]) => {
                self.field(only, value)
            }
            (Known::Value, _, arms) => self.json(arms, value),
            (Known::Any, _, [url, contents]) => {
                let held =
                    self.context.schema.message_named(packed_name(value)).ok_or(NO_OVERLOAD)?;
                let name = held.descriptor.full_name();
                self.record(url, format!("type.googleapis.com/{name}").as_bytes())?;
                self.nested(contents, |encoder| encoder.contents(held, value))
            }
            (_, Value::Message(own, bytes), _) if own.id == message.id => {
                self.context.reserve(16 * bytes.len())?;
                self.out.extend_from_slice(bytes);
                Ok(())
            }
            _ => Err(NO_OVERLOAD),
        }
    }

    /// Writes a `google.protobuf.Value`, which holds what JSON would make of the value.
    fn json(&mut self, arms: &'a [Field], value: Value<'a>) -> Outcome<()> {
        let context = self.context;
        let [null, number, text, flag, object, array] = arms else {
            return Err(NO_OVERLOAD);
        };
        match value {
            Value::Null => self.value(null, value),
            Value::Bool(_) => self.value(flag, value),
            Value::Double(_) => self.value(number, value),
            Value::Int(n) if n.unsigned_abs() <= MAX_JSON_INTEGER => {
                self.value(number, Value::Double(n as f64))
            }
            Value::Uint(n) if n <= MAX_JSON_INTEGER => self.value(number, Value::Double(n as f64)),
            Value::Bytes(bytes) => self
                .reserve(bytes.len())
                .and_then(|()| self.record(text, STANDARD.encode(bytes).as_bytes())),
            Value::List(_) => self.value(array, value),
            Value::Map(_) => self.value(object, value),
            Value::Message(message, bytes) => match (message.known, &message.fields[..]) {
                (Known::FieldMask, [paths]) => {
                    let paths = context.field(message, bytes, paths)?;
                    self.value(text, super::strings::join(context, &[paths, Value::String(",")])?)
                }
                (_, []) => self.value(object, Value::Map(super::value::Map::new(&[], context)?)),
                _ => Err(NO_OVERLOAD),
            },
            _ => self.value(text, super::convert::string(context, &[value])?),
        }
    }
}

/// The type in which an `Any` holds a value.
fn packed_name(value: Value<'_>) -> &str {
    match value {
        Value::Null => "google.protobuf.Value",
        Value::Bool(_) => "google.protobuf.BoolValue",
        Value::Int(_) => "google.protobuf.Int64Value",
        Value::Uint(_) => "google.protobuf.UInt64Value",
        Value::Double(_) => "google.protobuf.DoubleValue",
        Value::String(_) => "google.protobuf.StringValue",
        Value::Bytes(_) => "google.protobuf.BytesValue",
        Value::List(_) => "google.protobuf.ListValue",
        Value::Map(_) => "google.protobuf.Struct",
        _ => value.type_name(),
    }
}
