//! The standard rules on one value, as tests of its encoding.

pub(super) mod formats;
mod ordered;
mod text;

use std::{fmt, ops::RangeInclusive};

use super::{
    budget::{Budget, Step, Stop},
    declared::{Dialect, Rules},
    pattern::Pattern,
    scalar::Scalar,
};
use crate::{
    schema::{Kind, Known, RuleName, Schema},
    wire::Value,
};

#[derive(Debug)]
pub(crate) struct Standard {
    /// The option's name, such as `min_len`. A pair of bounds goes by the lower one.
    pub name: String,
    /// What it is called, and what it is called where the value is empty.
    pub called: [RuleName; 2],
    test: Test,
}

/// The commonest rules have variants of their own, so that they cost no indirect call.
enum Test {
    /// Within the bits of `mask`, the value is at most `span` past `min`, wrapping around.
    Between {
        mask: u64,
        min: u64,
        span: u64,
    },
    Chars {
        min: u64,
        max: u64,
    },
    Pattern {
        pattern: Pattern,
        needs_utf8: bool,
    },
    /// `None` means that the bytes are malformed.
    Other(Box<dyn Fn(Value<'_>) -> Option<bool> + Send + Sync>),
}

/// `kind` is that of what is judged: of a wrapper's value, and not of the wrapper.
pub(super) fn compile(
    schema: &Schema,
    kind: Kind,
    rules: &Rules,
    dialect: Dialect,
) -> Result<Vec<Standard>, String> {
    let mut all = Vec::new();
    for (name, values) in &rules.standard {
        let is_covered = match name.as_str() {
            "lt" | "lte" => rules.lower().is_some(),
            "well_known_regex" => values[..] == [Scalar::Integer(0)],
            name => name == "strict",
        };
        if is_covered {
            continue;
        }
        let test = match kind {
            Kind::String | Kind::Bytes => text::test(kind, rules, name, dialect)?,
            Kind::Message(id) if schema.message(id).known == Known::FieldMask => {
                text::on_paths(name, values)
            }
            _ => ordered::test(schema, kind, rules, name, dialect),
        };
        let test = test.ok_or_else(|| format!("the value of `{name}` is not one that it takes"))?;
        let called = [false, true].map(|it| RuleName::standard(rules, name, it).interned());
        all.push(Standard { name: name.clone(), called, test });
    }
    Ok(all)
}

impl Standard {
    #[inline(always)]
    pub fn holds(&self, value: Value<'_>, budget: &Budget) -> Step<bool> {
        match &self.test {
            Test::Between { mask, min, span } => Ok(value.bits.wrapping_sub(*min) & mask <= *span),
            Test::Chars { min, max } => Ok(fitting_lengths(*min, *max).contains(&value.bits)
                || (*min..=*max).contains(&(count_chars(value.bytes) as u64))),
            Test::Pattern { pattern, needs_utf8 } => {
                let is_readable = !needs_utf8 || str::from_utf8(value.bytes).is_ok();
                Ok(is_readable && pattern.is_match(value.bytes, budget)?)
            }
            Test::Other(test) => test(value).ok_or(Stop::Irregular),
        }
    }

    /// Some numbers or lengths at which the rule holds, if a value's bits alone can show that.
    pub fn certainly_kept(&self) -> Option<RangeInclusive<u64>> {
        match self.test {
            Test::Between { mask, min, span } => {
                let past_min = |bits: u64| bits.wrapping_sub(min) & mask;
                let first = if past_min(1) <= span { 1 } else { min & mask };
                Some(first..=first.saturating_add(span - past_min(first)))
            }
            Test::Chars { min, max } => Some(fitting_lengths(min, max)),
            Test::Pattern { .. } | Test::Other(_) => None,
        }
    }

    /// Whether it is a pattern on bytes, which fails these because they are no text.
    pub fn cannot_read(&self, bytes: &[u8]) -> bool {
        matches!(self.test, Test::Pattern { needs_utf8: true, .. })
            && str::from_utf8(bytes).is_err()
    }

    pub fn reads_the_clock(&self) -> bool {
        ["lt_now", "gt_now", "within"].contains(&self.name.as_str())
    }
}

impl Test {
    fn new(test: impl Fn(Value<'_>) -> Option<bool> + Send + Sync + 'static) -> Self {
        Self::Other(Box::new(test))
    }
}

impl fmt::Debug for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Test")
    }
}

/// The lengths in bytes at which a text has from `min` to `max` characters, of one to four bytes each.
#[inline(always)]
fn fitting_lengths(min: u64, max: u64) -> RangeInclusive<u64> {
    min.saturating_mul(4).saturating_sub(3)..=max
}

/// Counts the bytes that start a character of UTF-8.
pub(super) fn count_chars(text: &[u8]) -> usize {
    text.iter().filter(|byte| **byte as i8 >= -0x40).count()
}
