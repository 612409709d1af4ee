//! The conversions between types: `int()`, `string()` and their like.

use super::{
    context::{Context, Error, NO_OVERLOAD, NUMBER_STEPS, OVERFLOW, Outcome},
    format,
    value::Value::{self, Bool, Bytes, Double, Duration, Int, String, Timestamp, Uint},
};

pub(super) const UNREADABLE: Error = Error::Failed("a string cannot be converted");

/// White space around a number is passed over.
fn parse<T: std::str::FromStr>(context: &Context<'_>, text: &str) -> Outcome<T> {
    context.budget.spend(2 + text.len() / 2)?;
    text.trim_matches(is_space).parse().map_err(|_| UNREADABLE)
}

pub(super) fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t'..='\r')
}

pub(super) fn int<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    Ok(Int(match *args {
        [Int(number)] => number,
        [Bool(flag)] => flag.into(),
        [Uint(number)] => number.try_into().map_err(|_| OVERFLOW)?,
        [Double(number)] if number.abs() < i64::MAX as f64 => number as i64,
        [Double(_)] => return Err(OVERFLOW),
        [String(text)] => parse(context, text)?,
        [Timestamp(time)] => time.as_timestamp().0,
        _ => return Err(NO_OVERLOAD),
    }))
}

pub(super) fn uint<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    Ok(Uint(match *args {
        [Uint(number)] => number,
        [Int(number)] => number.try_into().map_err(|_| OVERFLOW)?,
        [Double(number)] if (0.0..u64::MAX as f64).contains(&number) => number as u64,
        [Double(_)] => return Err(OVERFLOW),
        [String(text)] => parse(context, text)?,
        _ => return Err(NO_OVERLOAD),
    }))
}

pub(super) fn double<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    Ok(Double(match *args {
        [Double(number)] => number,
        [Int(number)] => number as f64,
        [Uint(number)] => number as f64,
        [String(text)] => {
            context.budget.spend(NUMBER_STEPS).map_err(Error::from).and(parse(context, text))?
        }
        _ => return Err(NO_OVERLOAD),
    }))
}

pub(super) fn bool<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [Bool(flag)] => Ok(Bool(flag)),
        [String("1" | "t" | "true" | "True" | "TRUE")] => Ok(Bool(true)),
        [String("0" | "f" | "false" | "False" | "FALSE")] => Ok(Bool(false)),
        [String(_)] => Err(UNREADABLE),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn bytes<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [Bytes(bytes)] => Ok(Bytes(bytes)),
        [String(text)] => Ok(Bytes(text.as_bytes())),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn string<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    let (text, steps) = match *args {
        [String(text)] => return Ok(String(text)),
        [Bool(flag)] => return Ok(String(if flag { "true" } else { "false" })),
        [Bytes(bytes)] => {
            context.budget.spend(bytes.len() / 4)?;
            return str::from_utf8(bytes)
                .map(String)
                .map_err(|_| Error::Failed("bytes are not UTF-8"));
        }
        [Int(number)] => (number.to_string(), 3),
        [Uint(number)] => (number.to_string(), 3),
        [Double(number)] => (format::general(number, None), 3 * NUMBER_STEPS),
        [Timestamp(time)] => (time.timestamp_text().ok_or(OVERFLOW)?, 2 * NUMBER_STEPS),
        [Duration(time)] => (time.duration_text().ok_or(OVERFLOW)?, NUMBER_STEPS),
        _ => return Err(NO_OVERLOAD),
    };
    context.budget.spend(steps)?;
    context.string(&[&text])
}
