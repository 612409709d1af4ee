//! Arithmetic, comparisons, and the operators and functions on lists, maps and messages.

use std::cmp::Ordering;

use super::{
    context::{Context, Error, NO_OVERLOAD, OVERFLOW, Outcome},
    equality, fields, time,
    value::{Key, List, Value},
};
use crate::rules::{records, standard::count_chars};
use Value::{Bool, Bytes, Double, Duration, Int, Timestamp, Uint};

pub(super) const NO_KEY: Error = Error::Failed("a map has no such key");
pub(super) const NO_FIELD: Error = Error::Failed("a message has no such field");
const BY_ZERO: Error = Error::Failed("a division by zero");

pub(super) fn add<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [Int(a), Int(b)] => a.checked_add(b).map(Int).ok_or(OVERFLOW),
        [Uint(a), Uint(b)] => a.checked_add(b).map(Uint).ok_or(OVERFLOW),
        [Double(a), Double(b)] => Ok(Double(a + b)),
        [Value::String(a), Value::String(b)] => context.string(&[a, b]),
        [Bytes(a), Bytes(b)] => context.bytes(&[a, b]).map(Bytes),
        [Value::List(a), Value::List(b)] => {
            let items = a.items(context).chain(b.items(context));
            Ok(Value::List(List::Values(context.collect(a.len() + b.len(), items)?)))
        }
        [Timestamp(at), Duration(by)] | [Duration(by), Timestamp(at)] => {
            time::timestamp(at.0 + by.0)
        }
        [Duration(a), Duration(b)] => time::span(time::operand(a) + time::operand(b)),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn subtract<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [Int(a), Int(b)] => a.checked_sub(b).map(Int).ok_or(OVERFLOW),
        [Uint(a), Uint(b)] => a.checked_sub(b).map(Uint).ok_or(OVERFLOW),
        [Double(a), Double(b)] => Ok(Double(a - b)),
        [Timestamp(a), Timestamp(b)] => time::span(a.0 - b.0),
        [Timestamp(at), Duration(by)] => {
            time::span(-time::operand(by)).and(time::timestamp(at.0 - time::operand(by)))
        }
        [Duration(a), Duration(b)] => time::span(time::operand(a) - time::operand(b)),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn multiply<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [Int(a), Int(b)] => a.checked_mul(b).map(Int).ok_or(OVERFLOW),
        [Uint(a), Uint(b)] => a.checked_mul(b).map(Uint).ok_or(OVERFLOW),
        [Double(a), Double(b)] => Ok(Double(a * b)),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn divide<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [Int(_), Int(0)] | [Uint(_), Uint(0)] => Err(BY_ZERO),
        [Int(a), Int(b)] => a.checked_div(b).map(Int).ok_or(OVERFLOW),
        [Uint(a), Uint(b)] => Ok(Uint(a / b)),
        [Double(a), Double(b)] => Ok(Double(a / b)),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn remainder<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [Int(_), Int(0)] | [Uint(_), Uint(0)] => Err(BY_ZERO),
        [Int(a), Int(b)] => a.checked_rem(b).map(Int).ok_or(OVERFLOW),
        [Uint(a), Uint(b)] => Ok(Uint(a % b)),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn negate<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [Int(number)] => number.checked_neg().map(Int).ok_or(OVERFLOW),
        [Double(number)] => Ok(Double(-number)),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn not<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [Bool(flag)] => Ok(Bool(!flag)),
        _ => Err(NO_OVERLOAD),
    }
}

#[inline(always)]
pub(super) fn compare<'a>(
    context: &Context<'a>,
    args: &[Value<'a>],
    holds: impl Fn(Ordering) -> bool,
) -> Outcome<Value<'a>> {
    match args {
        [a, b] => Ok(Bool(equality::order(context, a, b)?.is_some_and(holds))),
        _ => Err(NO_OVERLOAD),
    }
}

#[inline(always)]
pub(super) fn equals<'a>(
    context: &Context<'a>,
    args: &[Value<'a>],
    wanted: bool,
) -> Outcome<Value<'a>> {
    match args {
        [a, b] => Ok(Bool(equality::equal(context, a, b)? == wanted)),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn index<'a>(
    context: &Context<'a>,
    of: Value<'a>,
    key: Value<'a>,
) -> Outcome<Value<'a>> {
    match (of, key.as_sought_key()) {
        (Value::List(list), Some(Key::Number(at))) => {
            list.get(at.try_into().unwrap_or(usize::MAX), context)
        }
        (Value::Map(map), Some(key)) => map.get(key, context)?.ok_or(NO_KEY),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn is_in<'a>(context: &Context<'a>, sought: Value<'a>, of: Value<'a>) -> Outcome<bool> {
    match (of, sought.as_sought_key()) {
        (Value::List(list), _) => {
            let differs =
                |item: Outcome<Value<'a>>| Ok(!equality::equal(context, &item?, &sought)?);
            Ok(!equality::all(list.items(context), differs)?)
        }
        (Value::Map(map), Some(key)) => Ok(map.get(key, context)?.is_some()),
        (Value::Map(_), None) if matches!(sought, Double(_)) => Ok(false),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn size<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    Ok(Int(match *args {
        [Value::String(text)] => {
            context.budget.spend_on_bytes(text.len())?;
            count_chars(text.as_bytes())
        }
        [Bytes(bytes)] => bytes.len(),
        [Value::List(list)] => list.len(),
        [Value::Map(map)] => map.len(context)?,
        _ => return Err(NO_OVERLOAD),
    } as i64))
}

/// Numbers of different types are different items here.
pub(super) fn unique<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    let [Value::List(list)] = *args else {
        return Err(NO_OVERLOAD);
    };
    let mut identities = list.items(context).map(|item| {
        let (sort, bits, bytes): (u8, _, &[u8]) = match item? {
            Bool(flag) => (0, Some(flag.into()), &[]),
            Int(number) => (1, Some(number as u64), &[]),
            Uint(number) => (2, Some(number), &[]),
            Double(number) => (3, records::identity(number), &[]),
            Value::String(text) => (4, Some(0), text.as_bytes()),
            Bytes(bytes) => (5, Some(0), bytes),
            _ => return Err(NO_OVERLOAD),
        };
        context.budget.spend(2 + bytes.len() / 16)?;
        Ok(bits.map(|bits| (sort, bits, bytes)))
    });
    let is_unique = records::are_distinct(identities.by_ref(), context.budget)?;
    // An item of the wrong type is an error wherever it stands.
    identities.try_for_each(|identity| identity.map(drop))?;
    Ok(Bool(is_unique))
}

pub(super) fn get_field<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    let [Value::Message(message, bytes), Value::String(name)] = *args else {
        return Err(NO_OVERLOAD);
    };
    context.budget.spend(message.fields.len() / 4)?;
    let field = fields::named(message, name).filter(|field| !field.is_extension).ok_or(NO_FIELD)?;
    // Unlike `.`, it gives the default of a wrapper that is not set.
    match (context.field(message, bytes, field)?, context.schema.child(field)) {
        (Value::Null, Some(child)) if !context.has(message, bytes, field)? => {
            context.message(child, &[])
        }
        (value, _) => Ok(value),
    }
}
