//! Standard rules as tests on encoded values. A test may fail a good value, never pass a bad one.

use std::{cmp::Ordering, fmt};

use prost_protovalidate::{regex::Regex, validators as is};

use super::rules::{Ignore, Rules, Scalar};
use crate::schema::{
    Field, Integer, Kind, Known, Schema,
    wire::{self, Value, WireType},
};

/// All that is asked of one value.
#[derive(Debug, Default)]
pub(super) struct Checks {
    /// Most values have one check, which then costs no loop.
    first: Option<Check>,
    rest: Vec<Check>,
}

/// The commonest rules have variants of their own, so that they cost no indirect call.
enum Check {
    /// The value's low 64 bits are at most `span` past `min`, wrapping around.
    Between {
        integer: Integer,
        min: u64,
        span: u64,
    },
    Chars {
        min: u64,
        max: u64,
    },
    Other(Test),
}

type Test = Box<dyn Fn(Value<'_>) -> bool + Send + Sync>;
type TextTest = Box<dyn Fn(&str) -> bool + Send + Sync>;

impl fmt::Debug for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Check")
    }
}

impl Check {
    #[inline(always)]
    fn pass(&self, value: Value<'_>) -> bool {
        match self {
            Self::Between { integer, min, span } => {
                (integer.decode(value.bits) as u64).wrapping_sub(*min) <= *span
            }
            // A character takes one to four bytes, so the length alone mostly settles it.
            Self::Chars { min, max } => {
                (value.bits.div_ceil(4) >= *min && value.bits <= *max)
                    || chars(value.bytes).is_some_and(|count| (*min..=*max).contains(&count))
            }
            Self::Other(test) => test(value),
        }
    }
}

impl Checks {
    fn of(checks: impl IntoIterator<Item = Check>) -> Self {
        let mut checks = checks.into_iter();
        Self { first: checks.next(), rest: checks.collect() }
    }

    pub fn compile(schema: &Schema, kind: Kind, rules: &Rules) -> Self {
        let understood = (!rules.has_cel).then(|| Self::understand(schema, kind, rules)).flatten();
        understood.unwrap_or_else(|| Self::of([Check::Other(Box::new(|_| false))]))
    }

    /// For the items, keys or values of a collection, where `ignore` applies to each one.
    pub fn compile_inner(schema: &Schema, field: &Field, rules: &Rules) -> Self {
        let checks = Self::compile(schema, field.kind, rules);
        // A closed enum's zero value is its first, whatever its number.
        let has_plain_zero =
            !matches!(field.kind, Kind::Enum(id) if schema.enumeration(id).is_closed);
        match rules.ignore == Ignore::IfZero && has_plain_zero && !checks.is_empty() {
            true => Self::of([Check::Other(Box::new(move |v| v.bits == 0 || checks.pass(v)))]),
            false => checks,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    #[inline(always)]
    pub fn pass(&self, value: Value<'_>) -> bool {
        self.first.as_ref().is_none_or(|first| {
            first.pass(value) && (self.rest.is_empty() || self.rest_pass(value))
        })
    }

    fn rest_pass(&self, value: Value<'_>) -> bool {
        self.rest.iter().all(|check| check.pass(value))
    }

    /// `None` if any rule is not known here.
    fn understand(schema: &Schema, kind: Kind, rules: &Rules) -> Option<Self> {
        if rules.standard.is_empty() {
            return Some(Self::default());
        }
        if let Kind::Message(id) = kind
            && let (Known::Wrapper, [inner]) =
                (schema.message(id).known, &schema.message(id).fields[..])
        {
            let (checks, wire) = (Self::understand(schema, inner.kind, rules)?, inner.wire);
            let test =
                move |v: Value<'_>| fields(v.bytes, [wire]).is_some_and(|[v]| checks.pass(v));
            return Some(Self::of([Check::Other(Box::new(test))]));
        }

        let mut checks = Vec::new();
        for (name, values) in &rules.standard {
            checks.extend(match (name.as_str(), kind) {
                // Each pair of bounds is one check, made at the first of the two.
                ("gt" | "gte", _) if rules.upper().is_some() => None,
                ("gt" | "gte" | "lt" | "lte", _) => Some(range(schema, kind, rules)?),
                ("min_len", Kind::String) if rules.one("max_len").is_some() => None,
                ("min_len" | "max_len", Kind::String) => Some(Check::Chars {
                    min: rules.size(&["min_len"]).unwrap_or(0),
                    max: rules.size(&["max_len"]).unwrap_or(u64::MAX),
                }),
                ("strict", _) => None,
                (name, _) => Some(Check::Other(test(schema, kind, rules, name, values)?)),
            });
        }
        Some(Self::of(checks))
    }
}

fn chars(bytes: &[u8]) -> Option<u64> {
    match bytes.is_ascii() {
        true => Some(bytes.len() as u64),
        false => Some(str::from_utf8(bytes).ok()?.chars().count() as u64),
    }
}

/// An inverted range, which means "outside", has nothing inside it, and so is left to the library.
fn range(schema: &Schema, kind: Kind, rules: &Rules) -> Option<Check> {
    if let Kind::Integer(integer) = kind {
        let bound = |bound, inward: i128, open| match bound {
            Some((&Scalar::Integer(bound), exclusive)) => {
                Some(bound + inward * i128::from(exclusive))
            }
            Some(_) => None,
            None => Some(open),
        };
        let (lowest, highest) = integer.range();
        let (min, max) = (
            bound(rules.lower(), 1, lowest)?.max(lowest),
            bound(rules.upper(), -1, highest)?.min(highest),
        );
        return Some(Check::Between {
            integer,
            min: min as u64,
            span: u64::try_from(max - min).ok()?,
        });
    }
    let own = |(bound, exclusive): (&Scalar, bool)| (bound.clone(), exclusive);
    let bounds =
        [(rules.lower().map(own), Ordering::Greater), (rules.upper().map(own), Ordering::Less)];
    let test = on_scalar(schema, kind, move |value| {
        bounds.iter().all(|(bound, side)| {
            bound.as_ref().is_none_or(|(bound, exclusive)| {
                value.partial_cmp(bound) == Some(*side) || (!exclusive && value == bound)
            })
        })
    });
    test.map(Check::Other)
}

fn test(schema: &Schema, kind: Kind, rules: &Rules, name: &str, values: &[Scalar]) -> Option<Test> {
    let size = rules.size(&[name]);
    let is_text = matches!(kind, Kind::String | Kind::Bytes);
    let needles = || values.iter().map(bytes_of).collect::<Option<Vec<_>>>();
    let needle = || needles()?.pop();
    let is_listed = name != "not_in";
    Some(match (name, kind) {
        ("const" | "in" | "not_in", _) if is_text => {
            let listed = needles()?;
            Box::new(move |v| listed.iter().any(|item| item == v.bytes) == is_listed)
        }
        ("const" | "in" | "not_in", _) => {
            let listed = values.to_vec();
            on_scalar(schema, kind, move |value| listed.contains(value) == is_listed)?
        }
        ("defined_only", Kind::Enum(id)) => {
            let mut numbers: Vec<_> = schema.enumeration(id).names.keys().copied().collect();
            numbers.sort_unstable();
            Box::new(move |v| numbers.binary_search(&(v.bits as i32)).is_ok())
        }
        ("finite", Kind::Float) => Box::new(|v| f32::from_bits(v.bits as u32).is_finite()),
        ("finite", Kind::Double) => Box::new(|v| f64::from_bits(v.bits).is_finite()),
        ("len", Kind::String) => Box::new(move |v| chars(v.bytes) == size),
        ("len" | "len_bytes", _) if is_text => Box::new(move |v| Some(v.bits) == size),
        ("min_len" | "min_bytes", _) if is_text => Box::new(move |v| Some(v.bits) >= size),
        ("max_len" | "max_bytes", _) if is_text => Box::new(move |v| Some(v.bits) <= size),
        ("prefix", _) if is_text => {
            needle().map(|n| Box::new(move |v: Value<'_>| v.bytes.starts_with(&n)))?
        }
        ("suffix", _) if is_text => {
            needle().map(|n| Box::new(move |v: Value<'_>| v.bytes.ends_with(&n)))?
        }
        ("ip", Kind::Bytes) => Box::new(|v| v.bits == 4 || v.bits == 16),
        ("ipv4", Kind::Bytes) => Box::new(|v| v.bits == 4),
        ("ipv6" | "uuid", Kind::Bytes) => Box::new(|v| v.bits == 16),
        (_, Kind::String) => {
            let test = text_test(rules, name, values.first()?)?;
            Box::new(move |v| str::from_utf8(v.bytes).is_ok_and(&test))
        }
        _ => return None,
    })
}

fn text_test(rules: &Rules, name: &str, parameter: &Scalar) -> Option<TextTest> {
    let strict = rules.one("strict") != Some(&Scalar::Bool(false));
    Some(match (name, parameter.clone()) {
        ("pattern", Scalar::Text(pattern)) => {
            let regex = Regex::new(&pattern).ok()?;
            Box::new(move |text| regex.is_match(text))
        }
        ("contains", Scalar::Text(part)) => Box::new(move |text| text.contains(&part)),
        ("not_contains", Scalar::Text(part)) => Box::new(move |text| !text.contains(&part)),
        ("well_known_regex", Scalar::Integer(1)) => {
            Box::new(move |text| is::is_http_header_name(text, strict))
        }
        ("well_known_regex", Scalar::Integer(2)) => {
            Box::new(move |text| is::is_http_header_value(text, strict))
        }
        _ => {
            let format = format(name)?;
            Box::new(move |text| !text.is_empty() && format(text))
        }
    })
}

fn format(name: &str) -> Option<fn(&str) -> bool> {
    Some(match name {
        "email" => is::is_email,
        "hostname" => is::is_hostname,
        "ip" => is::is_ip,
        "ipv4" => is::is_ipv4,
        "ipv6" => is::is_ipv6,
        "uri" => is::is_uri,
        "uri_ref" => is::is_uri_ref,
        "uuid" => is::is_uuid,
        "tuuid" => is::is_tuuid,
        "ulid" => is::is_ulid,
        "protobuf_fqn" => is::is_protobuf_fqn,
        "protobuf_dot_fqn" => is::is_protobuf_dot_fqn,
        "address" => |text| is::is_hostname(text) || is::is_ip(text),
        "host_and_port" => |text| is::is_host_and_port(text, true),
        "ip_prefix" => |text| is::is_ip_prefix(text, true),
        "ipv4_prefix" => |text| is::is_ipv4_prefix(text, true),
        "ipv6_prefix" => |text| is::is_ipv6_prefix(text, true),
        "ip_with_prefixlen" => |text| is::is_ip_prefix(text, false),
        "ipv4_with_prefixlen" => |text| is::is_ipv4_prefix(text, false),
        "ipv6_with_prefixlen" => |text| is::is_ipv6_prefix(text, false),
        _ => return None,
    })
}

fn bytes_of(scalar: &Scalar) -> Option<Vec<u8>> {
    match scalar {
        Scalar::Text(text) => Some(text.clone().into_bytes()),
        Scalar::Bytes(bytes) => Some(bytes.clone()),
        _ => None,
    }
}

/// Makes a test of decoded values into one of encoded values, for the kinds that need no allocation.
fn on_scalar(
    schema: &Schema,
    kind: Kind,
    test: impl Fn(&Scalar) -> bool + Send + Sync + 'static,
) -> Option<Test> {
    let time = |make: fn(i64, i32) -> Scalar, v: Value<'_>| {
        let [seconds, nanos] = fields(v.bytes, [WireType::Varint; 2])?;
        Some(make(seconds.bits as i64, nanos.bits as i32))
    };
    Some(match kind {
        Kind::Integer(integer) => Box::new(move |v| test(&Scalar::Integer(integer.decode(v.bits)))),
        Kind::Enum(_) => Box::new(move |v| test(&Scalar::Integer((v.bits as i32).into()))),
        Kind::Bool => Box::new(move |v| test(&Scalar::Bool(v.bits != 0))),
        Kind::Float => Box::new(move |v| test(&Scalar::Float(f32::from_bits(v.bits as u32)))),
        Kind::Double => Box::new(move |v| test(&Scalar::Double(f64::from_bits(v.bits)))),
        Kind::Message(id) => {
            let make = match schema.message(id).known {
                Known::Timestamp => Scalar::Timestamp,
                Known::Duration => Scalar::Duration,
                _ => return None,
            };
            Box::new(move |v| time(make, v).is_some_and(|value| test(&value)))
        }
        Kind::String | Kind::Bytes => return None,
    })
}

/// The fields 1 to N of a small message. `None` if it has any other, or one of them twice.
#[inline(always)]
pub(super) fn fields<const N: usize>(
    mut bytes: &[u8],
    wires: [WireType; N],
) -> Option<[Value<'_>; N]> {
    let mut values = [None; N];
    while !bytes.is_empty() {
        let record = wire::record(&mut bytes)?;
        let at = record.number as usize - 1;
        if *wires.get(at)? != record.wire || values[at].replace(record.value).is_some() {
            return None;
        }
    }
    Some(values.map(Option::unwrap_or_default))
}
