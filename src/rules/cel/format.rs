//! `'%s of %d'.format([a, b])`.

use super::{
    context::{Context, Error, NO_OVERLOAD, NUMBER_STEPS, OVERFLOW, Outcome},
    equality::MAX_DEPTH,
    types::{Sort, Type},
    value::{Map, Value},
};
use crate::rules::budget::Stop;

const BAD_CLAUSE: Error = Error::Failed("a format has a clause that is not valid");
const MAX_PRECISION: usize = 1000;
const DEFAULT_PRECISION: usize = 6;

pub(super) fn format<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    let [Value::String(mut rest), Value::List(values)] = *args else {
        return Err(NO_OVERLOAD);
    };
    let mut values = values.items(context);
    let mut writer = Writer { context, text: String::new() };
    while let Some((plain, clause)) = rest.split_once('%') {
        writer.push(plain)?;
        if let Some(after) = clause.strip_prefix('%') {
            (rest, ()) = (after, writer.push("%")?);
            continue;
        }
        let (precision, verb, after) = split_clause(clause).ok_or(BAD_CLAUSE)?;
        context.budget.spend(clause.len() - after.len() - 1)?;
        rest = after;
        let value = values.next().ok_or(Error::Failed("a format has too few values"))??;
        writer.clause(verb, precision, value)?;
    }
    context.string(&[&writer.text, rest])
}

/// The precision and the verb that follow a `%`, and the rest of the text.
fn split_clause(text: &str) -> Option<(usize, &str, &str)> {
    let (precision, text) = match text.strip_prefix('.') {
        Some(text) => {
            let (digits, text) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
            (digits.parse().ok().filter(|it| *it <= MAX_PRECISION)?, text)
        }
        None => (DEFAULT_PRECISION, text),
    };
    let (verb, rest) = text.split_at_checked(1)?;
    Some((precision, verb, rest))
}

/// Refuses a format that would fail whenever it ran, given what is known of its values.
pub(super) fn check(text: &str, count: Option<usize>, item: &Type) -> Result<(), String> {
    let (mut rest, mut clauses) = (text, 0);
    while let Some((_, clause)) = rest.split_once('%') {
        if let Some(after) = clause.strip_prefix('%') {
            rest = after;
            continue;
        }
        let verb;
        (_, verb, rest) = split_clause(clause).unwrap_or_default();
        let sorts: &[Sort] = match verb {
            "s" => &[item.sort()],
            "d" => &[Sort::Int, Sort::Uint, Sort::Double],
            "f" | "e" => &[Sort::Int, Sort::Uint, Sort::Double, Sort::String],
            "b" => &[Sort::Int, Sort::Uint, Sort::Bool],
            "o" => &[Sort::Int, Sort::Uint],
            "x" | "X" => &[Sort::Int, Sort::Uint, Sort::String, Sort::Bytes],
            _ => {
                return Err(format!(
                    "'{text}' has a clause that is none of %s %d %f %e %b %o %x %X"
                ));
            }
        };
        clauses += 1;
        if count.is_some_and(|count| count < clauses) {
            return Err(format!("'{text}' has more clauses than values"));
        } else if !sorts.iter().any(|sort| item.may_be(*sort)) {
            return Err(format!("%{verb} in '{text}' cannot write its value: use %s"));
        }
    }
    Ok(())
}

struct Writer<'a, 'c> {
    context: &'c Context<'a>,
    text: String,
}

impl<'a> Writer<'a, '_> {
    fn push(&mut self, text: &str) -> Outcome<()> {
        self.context.reserve(text.len())?;
        self.text.push_str(text);
        Ok(())
    }

    fn clause(&mut self, verb: &str, precision: usize, value: Value<'a>) -> Outcome<()> {
        self.context.budget.spend(NUMBER_STEPS)?;
        let (sign, size) = match value {
            Value::Int(number) => (if number < 0 { "-" } else { "" }, Some(number.unsigned_abs())),
            Value::Uint(number) => ("", Some(number)),
            Value::Bool(flag) if verb == "b" => ("", Some(flag.into())),
            _ => ("", None),
        };
        let value = match (verb, value) {
            ("f" | "e", Value::Int(number)) => Value::Double(number as f64),
            ("f" | "e", Value::Uint(number)) => Value::Double(number as f64),
            _ => value,
        };
        let text = match (verb, size, value) {
            ("s", ..) => return self.value(value, 0),
            ("d", Some(size), _) => format!("{sign}{size}"),
            ("b", Some(size), _) => format!("{sign}{size:b}"),
            ("o", Some(size), _) => format!("{sign}{size:o}"),
            ("x", Some(size), _) => format!("{sign}{size:x}"),
            ("X", Some(size), _) => format!("{sign}{size:X}"),
            ("x" | "X", _, Value::String(text)) => return self.hex(verb, text.as_bytes()),
            ("x" | "X", _, Value::Bytes(bytes)) => return self.hex(verb, bytes),
            ("f" | "e", _, Value::String(word @ ("NaN" | "Infinity" | "-Infinity"))) => word.into(),
            ("d" | "f" | "e", _, Value::Double(number)) => {
                let precision = if verb == "d" { DEFAULT_PRECISION } else { precision };
                // Exact digits take long division, the longer the further the number is from 1.
                let exponent = ((number.to_bits() >> 52) as usize & 0x7ff).abs_diff(1023);
                self.context
                    .budget
                    .spend((NUMBER_STEPS + precision + exponent / 3) * (4 + exponent / 32))?;
                match not_finite(number) {
                    Some(word) => word.into(),
                    None if verb == "e" => with_exponent(&format!("{number:.precision$e}")),
                    None => format!("{number:.precision$}"),
                }
            }
            _ => return Err(BAD_CLAUSE),
        };
        self.push(&text)
    }

    fn hex(&mut self, verb: &str, bytes: &[u8]) -> Outcome<()> {
        let digits = if verb == "x" { b"0123456789abcdef" } else { b"0123456789ABCDEF" };
        self.context.budget.spend(bytes.len() / 2)?;
        self.context.reserve(2 * bytes.len())?;
        let halves = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        self.text.extend(halves.map(|half| char::from(digits[usize::from(half)])));
        Ok(())
    }

    fn value(&mut self, value: Value<'a>, depth: usize) -> Outcome<()> {
        let context = self.context;
        if depth > MAX_DEPTH {
            return Err(if context.is_canonical { Stop::Exhausted } else { Stop::Irregular }.into());
        }
        match value {
            Value::Null => self.push("null"),
            Value::String(text) | Value::Type(text) => self.push(text),
            Value::Bytes(bytes) => {
                context.budget.spend(bytes.len())?;
                self.push(&String::from_utf8_lossy(bytes))
            }
            Value::Double(number) => {
                context.budget.spend(5 * NUMBER_STEPS)?;
                self.push(&not_finite(number).map_or_else(|| general(number, Some(6)), Into::into))
            }
            Value::Timestamp(time) => {
                context.budget.spend(2 * NUMBER_STEPS)?;
                let text = time.timestamp_text().ok_or(OVERFLOW)?;
                let text = text.trim_end_matches('Z');
                self.push(if text.contains('.') { text.trim_end_matches('0') } else { text })?;
                self.push("Z")
            }
            Value::List(list) => {
                self.push("[")?;
                for (at, item) in list.items(context).enumerate() {
                    self.push(if at > 0 { ", " } else { "" })?;
                    self.value(item?, depth + 1)?;
                }
                self.push("]")
            }
            Value::Map(map) => self.map(map, depth),
            _ => super::convert::string(context, &[value]).and_then(|text| self.value(text, depth)),
        }
    }

    /// In the order of the keys as they are written.
    fn map(&mut self, map: Map<'a>, depth: usize) -> Outcome<()> {
        let context = self.context;
        let entries = map.entries(context).map(|entry| {
            let (key, value) = entry?;
            context.budget.spend(NUMBER_STEPS)?;
            Ok([super::convert::string(context, &[key])?, value()?])
        });
        let entries = context.collect(map.len(context)?, entries)?;
        entries.sort_unstable_by_key(|[key, _]| key.as_key());
        self.push("{")?;
        for (at, [key, value]) in entries.iter().enumerate() {
            self.push(if at > 0 { ", " } else { "" })?;
            self.value(*key, depth)?;
            self.push(": ")?;
            self.value(*value, depth + 1)?;
        }
        self.push("}")
    }
}

fn not_finite(number: f64) -> Option<&'static str> {
    match number {
        f64::INFINITY => Some("Infinity"),
        f64::NEG_INFINITY => Some("-Infinity"),
        _ => number.is_nan().then_some("NaN"),
    }
}

/// Rust's `1.5e3` as C's `1.5e+03`.
fn with_exponent(text: &str) -> String {
    let (digits, exponent) = text.split_once('e').unwrap_or((text, "0"));
    format!("{digits}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

/// C's `%g`, with so many significant digits, or else with as many as tell the number from others.
pub(super) fn general(number: f64, digits: Option<usize>) -> String {
    if !number.is_finite() {
        let sign = if number.is_sign_negative() { "-" } else { "" };
        return format!("{sign}{}", if number.is_nan() { "nan" } else { "inf" });
    }
    let rounded = digits.and_then(|digits| format!("{number:.*e}", digits - 1).parse().ok());
    let number: f64 = rounded.unwrap_or(number);
    match number == 0.0 || (1e-4..1e6).contains(&number.abs()) {
        true => number.to_string(),
        false => with_exponent(&format!("{number:e}")),
    }
}
