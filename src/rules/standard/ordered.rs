//! The rules on numbers, enums, booleans and times.

use std::cmp::Ordering;

use super::Test;
use crate::{
    rules::{
        declared::{Dialect, Rules},
        nanos::Nanos,
        scalar::Scalar,
    },
    schema::{Integer, Kind, Schema},
    wire::Value,
};

pub(super) fn test(
    schema: &Schema,
    kind: Kind,
    rules: &Rules,
    name: &str,
    dialect: Dialect,
) -> Option<Test> {
    if let ("lt" | "lte" | "gt" | "gte", Kind::Integer(integer)) = (name, kind)
        && let Some(test) = between(integer, rules)
    {
        return Some(test);
    }
    let whole = |scalar: &Scalar| match scalar {
        Scalar::Bool(flag) => Some((*flag).into()),
        Scalar::Integer(number) => Some(*number),
        Scalar::Timestamp(time) | Scalar::Duration(time) => Some(time.0),
        _ => None,
    };
    let real = |scalar: &Scalar| match scalar {
        Scalar::Float(number) => Some(f64::from(*number)),
        Scalar::Double(number) => Some(*number),
        _ => None,
    };
    let rule = Rule { rules, name, dialect };
    let float = |v: Value<'_>| Some(f64::from(f32::from_bits(v.bits as u32)));
    let time = |v: Value<'_>| Nanos::decode(v.bytes).map(|time| time.0);
    Some(match (name, kind) {
        ("finite", Kind::Float) => Test::new(move |v| float(v).map(f64::is_finite)),
        ("finite", _) => Test::new(|v| Some(f64::from_bits(v.bits).is_finite())),
        ("defined_only", Kind::Enum(id)) => {
            let mut numbers: Vec<_> = schema.enumeration(id).names.keys().copied().collect();
            numbers.sort_unstable();
            let (min, span) = (*numbers.first()?, numbers.len() as u64 - 1);
            match u64::from(numbers.last()?.abs_diff(min)) == span {
                true => Test::Between { mask: u32::MAX.into(), min: min as u64, span },
                false => Test::new(move |v| Some(numbers.binary_search(&(v.bits as i32)).is_ok())),
            }
        }
        ("lt_now", _) => Test::new(move |v| Some(time(v)? <= Nanos::now().0)),
        ("gt_now", _) => Test::new(move |v| Some(time(v)? >= Nanos::now().0)),
        ("within", _) => {
            let most = whole(rules.one(name)?)?;
            Test::new(move |v| Some((time(v)? - Nanos::now().0).abs() <= most))
        }
        (_, Kind::Integer(integer)) => rule.test(whole, move |v| Some(integer.decode(v.bits)))?,
        (_, Kind::Enum(_)) => rule.test(whole, |v| Some((v.bits as i32).into()))?,
        (_, Kind::Bool) => rule.test(whole, |v| Some((v.bits != 0).into()))?,
        (_, Kind::Float) => rule.test(real, float)?,
        (_, Kind::Double) => rule.test(real, |v| Some(f64::from_bits(v.bits)))?,
        _ => rule.test(whole, time)?,
    })
}

/// `None` for a zigzag encoding, and for a range with nothing inside it, such as an inverted one.
fn between(integer: Integer, rules: &Rules) -> Option<Test> {
    let bound = |bound, inward: i128, open| match bound {
        Some((&Scalar::Integer(bound), exclusive)) => Some(bound + inward * i128::from(exclusive)),
        Some(_) => None,
        None => Some(open),
    };
    let mask = match integer {
        Integer::I32 | Integer::U32 => u32::MAX.into(),
        Integer::I64 | Integer::U64 => u64::MAX,
        Integer::Zigzag32 | Integer::Zigzag64 => return None,
    };
    let (lowest, highest) = integer.range();
    let min = bound(rules.lower(), 1, lowest)?.max(lowest);
    let max = bound(rules.upper(), -1, highest)?.min(highest);
    Some(Test::Between { mask, min: min as u64, span: u64::try_from(max - min).ok()? })
}

/// A range, or one of `const`, `in` and `not_in`.
struct Rule<'a> {
    rules: &'a Rules,
    name: &'a str,
    dialect: Dialect,
}

impl Rule<'_> {
    fn test<T: PartialOrd + Copy + Send + Sync + 'static>(
        &self,
        parameter: impl Fn(&Scalar) -> Option<T>,
        decode: impl Fn(Value<'_>) -> Option<T> + Send + Sync + 'static,
    ) -> Option<Test> {
        let is_nan = |value: &T| value.partial_cmp(value).is_none();
        if ["const", "in", "not_in"].contains(&self.name) {
            let listed = self.rules.many(self.name).iter().map(parameter);
            let mut listed = listed.collect::<Option<Vec<_>>>()?;
            listed.retain(|value| !is_nan(value));
            let order = |a: &T, b: &T| a.partial_cmp(b).unwrap_or(Ordering::Less);
            listed.sort_by(order);
            let is_wanted = self.name != "not_in";
            return Some(Test::new(move |v| {
                let value = decode(v)?;
                Some(listed.binary_search_by(|item| order(item, &value)).is_ok() == is_wanted)
            }));
        }

        let own = |bound: Option<(&Scalar, bool)>| match bound {
            Some((bound, exclusive)) => Some(Some((parameter(bound)?, exclusive))),
            None => Some(None),
        };
        let (lower, upper) = (own(self.rules.lower())?, own(self.rules.upper())?);
        let (is_inverted, allows_nan) = (self.rules.is_inverted(), self.dialect == Dialect::Legacy);
        Some(Test::new(move |v| {
            let value = decode(v)?;
            let is_low = lower.is_some_and(|(at, out)| value < at || (out && value == at));
            let is_high = upper.is_some_and(|(at, out)| value > at || (out && value == at));
            Some(match is_inverted {
                _ if is_nan(&value) => allows_nan,
                true => !(is_low && is_high),
                false => !(is_low || is_high),
            })
        }))
    }
}
