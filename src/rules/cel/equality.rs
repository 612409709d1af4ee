//! When two values are equal, and how they are ordered.

use std::cmp::Ordering;

use super::{
    context::{Context, Error, NO_OVERLOAD, Outcome},
    value::Value,
};
use crate::{rules::budget::Stop, schema::Message, wire};

/// Deeper than any request may be. Only an `Any` inside an `Any` goes further.
pub(super) const MAX_DEPTH: usize = 128;

/// `None` for NaN, which is neither less nor greater than anything.
#[inline(always)]
pub(super) fn order(
    context: &Context<'_>,
    a: &Value<'_>,
    b: &Value<'_>,
) -> Outcome<Option<Ordering>> {
    use Value::{Bool, Bytes, Double, Duration, Int, String, Timestamp, Uint};
    let texts =
        |a: &[u8], b: &[u8]| context.budget.spend_on_bytes(a.len().min(b.len())).map(|()| a.cmp(b));
    Ok(Some(match (*a, *b) {
        (Int(a), Int(b)) => a.cmp(&b),
        (Uint(a), Uint(b)) => a.cmp(&b),
        (Int(a), Uint(b)) => i128::from(a).cmp(&b.into()),
        (Uint(a), Int(b)) => i128::from(a).cmp(&b.into()),
        (Double(a), Double(b)) => return Ok(a.partial_cmp(&b)),
        (Double(a), Int(b)) => return Ok(a.partial_cmp(&(b as f64))),
        (Double(a), Uint(b)) => return Ok(a.partial_cmp(&(b as f64))),
        (Int(a), Double(b)) => return Ok((a as f64).partial_cmp(&b)),
        (Uint(a), Double(b)) => return Ok((a as f64).partial_cmp(&b)),
        (Bool(a), Bool(b)) => a.cmp(&b),
        (String(a), String(b)) => texts(a.as_bytes(), b.as_bytes())?,
        (Bytes(a), Bytes(b)) => texts(a, b)?,
        (Timestamp(a), Timestamp(b)) | (Duration(a), Duration(b)) => a.cmp(&b),
        _ => return Err(NO_OVERLOAD),
    }))
}

/// Values of unlike types are not equal, unless they are numbers.
#[inline(always)]
pub(super) fn equal<'a>(context: &Context<'a>, a: &Value<'a>, b: &Value<'a>) -> Outcome<bool> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Ok(a == b),
        _ => equal_at(context, a, b, 0),
    }
}

fn equal_at<'a>(
    context: &Context<'a>,
    a: &Value<'a>,
    b: &Value<'a>,
    depth: usize,
) -> Outcome<bool> {
    if depth > MAX_DEPTH {
        // If the request itself is too deep, inspecting it will say so.
        return Err(if context.is_canonical { Stop::Exhausted } else { Stop::Irregular }.into());
    }
    match (*a, *b) {
        (Value::Null, Value::Null) => Ok(true),
        (Value::Type(a), Value::Type(b)) => Ok(a == b),
        (Value::List(a), Value::List(b)) if a.len() == b.len() => {
            all(a.items(context).zip(b.items(context)), |(a, b)| {
                equal_at(context, &a?, &b?, depth + 1)
            })
        }
        (Value::Map(a), Value::Map(b)) if a.len(context)? == b.len(context)? => {
            let b = if b.len(context)? > 8 { b.indexed(context)? } else { b };
            all(a.entries(context), |entry| {
                let (key, own) = entry?;
                match b.get(key.as_key().ok_or(NO_OVERLOAD)?, context)? {
                    Some(other) => equal_at(context, &own()?, &other, depth + 1),
                    None => Ok(false),
                }
            })
        }
        (Value::Message(message, a), Value::Message(other, b)) if message.id == other.id => {
            equal_messages(context, message, [a, b], depth + 1)
        }
        _ => match order(context, a, b) {
            Err(Error::Failed(_)) => Ok(false),
            order => Ok(order? == Some(Ordering::Equal)),
        },
    }
}

fn equal_messages<'a>(
    context: &Context<'a>,
    message: &'a Message,
    [a, b]: [&'a [u8]; 2],
    depth: usize,
) -> Outcome<bool> {
    // Only the fields that either has, or a wide message that is empty would cost as a full one.
    let mut present = smallvec::SmallVec::<[usize; 16]>::new();
    let mut unknown = [Vec::new(), Vec::new()];
    for (mut rest, unknown) in [a, b].into_iter().zip(&mut unknown) {
        while !rest.is_empty() {
            let record = wire::record(&mut rest).ok_or(Stop::Irregular)?;
            context.budget.spend(1 + present.len() / 8)?;
            match message.field_numbered(record.number) {
                Some(field) if present.contains(&field.index) => {}
                Some(field) => present.push(field.index),
                None => {
                    context.reserve(2 * (12 + record.value.bytes.len()))?;
                    wire::put_record(unknown, record.number, record.wire, record.value.bytes);
                }
            }
        }
    }
    Ok(unknown[0] == unknown[1]
        && all(present.into_iter().map(|index| &message.fields[index]), |field| {
            let is_set = context.has(message, a, field)?;
            let value = |bytes| context.field(message, bytes, field);
            if !is_set || !context.has(message, b, field)? {
                return Ok(is_set == context.has(message, b, field)?);
            }
            match (value(a), value(b)) {
                (Ok(a), Ok(b)) => equal_at(context, &a, &b, depth),
                (Err(stop @ Error::Stop(_)), _) | (_, Err(stop @ Error::Stop(_))) => Err(stop),
                // An `Any` that cannot be opened is compared by its bytes.
                _ => Ok(field.last_in(a).map(|it| it.bytes) == field.last_in(b).map(|it| it.bytes)),
            }
        })?)
}

pub(super) fn all<T>(
    items: impl Iterator<Item = T>,
    mut test: impl FnMut(T) -> Outcome<bool>,
) -> Outcome<bool> {
    for item in items {
        if !test(item)? {
            return Ok(false);
        }
    }
    Ok(true)
}
