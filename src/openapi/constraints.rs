//! Rules as JSON Schema keywords. CEL, and bounds on times and on bytes, have none.

use serde_json::{Value, json};

use super::ranges;
use crate::{
    rules::{
        declared::{Ignore, Rules},
        pattern::portable,
        scalar::Scalar,
    },
    schema::{Field, Integer, Kind, Schema, Shape},
};

/// Adds a constraint that validators check and generators pass over. They would take a bare `anyOf`,
/// `allOf` or `not` for a union or a parent, and make a type of it.
pub(super) fn also(schema: &mut Value, constraint: Value) {
    schema["if"] = json!({});
    schema["then"] = match schema["then"].take() {
        Value::Null => constraint,
        earlier => json!({"allOf": [earlier, constraint]}),
    };
}

/// The rules on a field as a whole.
pub(super) fn on_whole(schema: &mut Value, field: &Field, rules: &Rules) {
    let least = match (field.shape, field.kind) {
        (Shape::List, _) => "minItems",
        (Shape::Map, _) => "minProperties",
        (_, Kind::String | Kind::Bytes) if !field.has_presence => "minLength",
        _ => return,
    };
    // To `required`, an empty value is a missing one.
    if rules.required && schema.get(least).is_none() {
        schema[least] = 1.into();
    }
    let sizes = [
        ("min_items", least),
        ("min_pairs", least),
        ("max_items", "maxItems"),
        ("max_pairs", "maxProperties"),
    ];
    put_sizes(schema, rules, &sizes);
    if rules.one("unique").is_some() {
        schema["uniqueItems"] = true.into();
    }
}

/// The rules on a string, a number or a boolean.
pub(super) fn on_value(schema: &mut Value, types: &Schema, kind: Kind, rules: &Rules) {
    let mut own = json!({});
    let zero = match kind {
        Kind::String => text(&mut own, rules),
        Kind::Integer(integer) => whole_number(&mut own, integer, rules),
        Kind::Float | Kind::Double => bounds(&mut own, rules),
        Kind::Bool => false.into(),
        // Bytes and times have several spellings each, which a list would not cover.
        Kind::Bytes | Kind::Message(_) | Kind::Enum(_) => return,
    };
    let listed =
        |name| Value::from_iter(rules.many(name).iter().map(|it| canonical(types, kind, it)));
    match ["const", "in"].into_iter().find(|name| rules.one(name).is_some()) {
        // Generators make a type of each `enum`, and can name its members only after text.
        Some(name) if kind == Kind::String => own["enum"] = listed(name),
        Some(name) => also(&mut own, json!({"enum": listed(name)})),
        None => {}
    }
    if rules.one("not_in").is_some() {
        also(&mut own, json!({"not": {"enum": listed("not_in")}}));
    }

    if matches!(rules.ignore, Ignore::IfZero | Ignore::IfEmpty) && own != json!({}) {
        return also(schema, json!({"anyOf": [{"const": zero}, own]}));
    }
    let keywords = own.as_object_mut().into_iter().flat_map(std::mem::take);
    for (keyword, value) in keywords {
        match keyword.as_str() {
            "then" => also(schema, value),
            _ => schema[keyword] = value,
        }
    }
}

/// A value as ProtoJSON writes it.
pub(super) fn canonical(types: &Schema, kind: Kind, value: &Scalar) -> Value {
    match (value, kind) {
        (Scalar::Integer(number), Kind::Integer(it)) if it.is_wide() => number.to_string().into(),
        _ => value.to_json(types, kind),
    }
}

fn put_sizes(schema: &mut Value, rules: &Rules, keywords: &[(&str, &str)]) {
    for (rule, keyword) in keywords {
        if let Some(size) = rules.size(&[rule]) {
            schema[keyword] = size.into();
        }
    }
}

/// This and the next two give the type's zero.
fn text(schema: &mut Value, rules: &Rules) -> Value {
    // A character takes a byte at least, so an upper bound on bytes is one on characters.
    let upper = ["max_bytes", "len_bytes", "max_len", "len"].map(|rule| (rule, "maxLength"));
    put_sizes(schema, rules, &upper);
    put_sizes(schema, rules, &[("min_len", "minLength"), ("len", "minLength")]);

    for (name, values) in &rules.standard {
        let pattern = match (name.as_str(), values.first()) {
            ("pattern", Some(Scalar::Text(source))) => portable::portable(source),
            ("prefix", Some(Scalar::Text(part))) => {
                portable::literal(part).map(|it| format!("^{it}"))
            }
            ("suffix", Some(Scalar::Text(part))) => portable::literal(part).map(|it| it + "$"),
            ("contains" | "not_contains", Some(Scalar::Text(part))) => portable::literal(part),
            (name, value) if is_format(name, value) => {
                schema["format"] = if name == "uri_ref" { "uri-reference" } else { name }.into();
                None
            }
            _ => None,
        };
        match pattern {
            Some(it) if name == "not_contains" => also(schema, json!({"not": {"pattern": it}})),
            // Some generated clients match from the start, whatever the pattern says.
            Some(it) if schema.get("pattern").is_none() && is_anchored(&it) => {
                schema["pattern"] = it.into()
            }
            Some(it) => also(schema, json!({"pattern": it})),
            None => {}
        }
    }
    "".into()
}

fn is_anchored(pattern: &str) -> bool {
    let mut depth = 0;
    let mut alternatives = pattern.split(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == '|' && depth <= 0
    });
    alternatives.all(|alternative| alternative.starts_with('^'))
}

fn is_format(name: &str, value: Option<&Scalar>) -> bool {
    value == Some(&Scalar::Bool(true)) && name != "strict"
}

/// JSON Schema's bounds do not apply to a string, so a 64-bit integer gets a pattern.
fn whole_number(schema: &mut Value, integer: Integer, rules: &Rules) -> Value {
    if !integer.is_wide() {
        return bounds(schema, rules);
    }
    let (lowest, highest) = integer.range();
    let inclusive = |bound, inward: i128| match bound {
        Some((&Scalar::Integer(bound), is_exclusive)) => {
            Some(bound + inward * i128::from(is_exclusive))
        }
        _ => None,
    };
    let (min, max) = (inclusive(rules.lower(), 1), inclusive(rules.upper(), -1));
    let ranges = match rules.is_inverted() {
        true => vec![(lowest, max.unwrap_or(lowest)), (min.unwrap_or(highest), highest)],
        false => vec![(min.unwrap_or(lowest), max.unwrap_or(highest))],
    };
    if min.or(max).is_some() {
        let ranges = ranges.into_iter().filter(|(min, max)| min <= max);
        let patterns: Vec<_> = ranges.map(|(min, max)| ranges::pattern(min, max)).collect();
        schema["pattern"] = patterns.join("|").into();
    }
    "0".into()
}

fn bounds(schema: &mut Value, rules: &Rules) -> Value {
    let side = |bound: Option<(&Scalar, bool)>, inward: i128, inclusive, exclusive| {
        let (keyword, bound): (&str, Value) = match bound? {
            // Every generator reads an inclusive bound.
            (Scalar::Integer(whole), is_exclusive) => (
                inclusive,
                serde_json::Number::from_i128(whole + inward * i128::from(is_exclusive)).into(),
            ),
            (Scalar::Float(real), is) => {
                (if is { exclusive } else { inclusive }, crate::IntoMeta::into_meta(*real))
            }
            (Scalar::Double(real), is) => (if is { exclusive } else { inclusive }, (*real).into()),
            _ => return None,
        };
        bound.is_number().then_some((keyword, bound))
    };
    let sides = [
        side(rules.lower(), 1, "minimum", "exclusiveMinimum"),
        side(rules.upper(), -1, "maximum", "exclusiveMaximum"),
    ];
    let sides = sides.into_iter().flatten();
    match rules.is_inverted() {
        true => also(
            schema,
            json!({"anyOf": Value::from_iter(sides.map(|(keyword, bound)| json!({keyword: bound})))}),
        ),
        false => sides.for_each(|(keyword, bound)| schema[keyword] = bound),
    }
    0.into()
}
