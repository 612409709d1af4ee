//! Rules as JSON Schema keywords. CEL, and bounds on times and on bytes, have none.

use serde_json::{Value, json};

use crate::{
    gateway::Gateway,
    rules::{declared::Rules, scalar::Scalar},
    schema::{Field, Kind, Shape},
};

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

pub(super) fn on_value(schema: &mut Value, gateway: &Gateway, kind: Kind, rules: &Rules) {
    let spellings = |value: &Scalar| match (value, kind) {
        (Scalar::Integer(number), Kind::Integer(integer)) if integer.is_wide() => {
            vec![number.to_string().into(), exact(value)]
        }
        (_, Kind::Enum(_)) if gateway.style.enums_as_numbers => vec![exact(value)],
        _ => vec![value.to_json(gateway.api.schema(), kind)],
    };
    let listed = |name| rules.many(name).iter().flat_map(spellings).collect::<Vec<_>>();
    match kind {
        Kind::String => text(schema, rules),
        Kind::Integer(_) | Kind::Float | Kind::Double => bounds(schema, rules),
        Kind::Bool | Kind::Enum(_) => {}
        // Their values have several spellings each, which a list would not cover.
        Kind::Bytes | Kind::Message(_) => return,
    }
    if let Some(allowed) =
        [listed("const"), listed("in")].into_iter().find(|values| !values.is_empty())
    {
        schema["enum"] = allowed.into();
    }
    if !rules.many("not_in").is_empty() {
        schema["not"] = json!({"enum": listed("not_in")});
    }
}

fn put_sizes(schema: &mut Value, rules: &Rules, keywords: &[(&str, &str)]) {
    for (rule, keyword) in keywords {
        if let Some(size) = rules.size(&[rule]) {
            schema[keyword] = size.into();
        }
    }
}

fn text(schema: &mut Value, rules: &Rules) {
    // A character takes a byte at least, so an upper bound on bytes is one on characters.
    let upper = [
        ("max_bytes", "maxLength"),
        ("len_bytes", "maxLength"),
        ("max_len", "maxLength"),
        ("len", "maxLength"),
    ];
    put_sizes(schema, rules, &upper);
    put_sizes(schema, rules, &[("min_len", "minLength"), ("len", "minLength")]);

    let mut patterns = Vec::new();
    for (name, values) in &rules.standard {
        match (name.as_str(), values.first()) {
            ("pattern", Some(Scalar::Text(pattern))) => {
                patterns.insert(0, json!({"pattern": pattern}))
            }
            ("prefix", Some(Scalar::Text(part))) => {
                patterns.push(json!({"pattern": format!("^{}", literal(part))}))
            }
            ("suffix", Some(Scalar::Text(part))) => {
                patterns.push(json!({"pattern": format!("{}$", literal(part))}))
            }
            ("contains", Some(Scalar::Text(part))) => {
                patterns.push(json!({"pattern": literal(part)}))
            }
            ("not_contains", Some(Scalar::Text(part))) => {
                patterns.push(json!({"not": {"pattern": literal(part)}}))
            }
            ("uri_ref", _) => schema["format"] = "uri-reference".into(),
            (name, value) if is_format(name, value) => schema["format"] = name.into(),
            _ => {}
        }
    }
    if let Some(pattern) = patterns.first().and_then(|first| first.get("pattern")) {
        schema["pattern"] = pattern.clone();
        patterns.remove(0);
    }
    if !patterns.is_empty() {
        schema["allOf"] = patterns.into();
    }
}

fn is_format(name: &str, value: Option<&Scalar>) -> bool {
    value == Some(&Scalar::Bool(true))
        && !["const", "strict", "unique", "finite", "defined_only"].contains(&name)
}

/// Text as a pattern. ECMA-262 allows no escape of any other character.
fn literal(text: &str) -> String {
    let escape = |c| r"\^$.*+?()[]{}|".contains(c).then_some('\\').into_iter().chain([c]);
    text.chars().flat_map(escape).collect()
}

fn bounds(schema: &mut Value, rules: &Rules) {
    let side = |bound: Option<(&Scalar, bool)>, inclusive, exclusive| {
        let (bound, is_exclusive) = bound?;
        Some((if is_exclusive { exclusive } else { inclusive }, exact(bound)))
            .filter(|(_, bound)| bound.is_number())
    };
    let sides = [
        side(rules.lower(), "minimum", "exclusiveMinimum"),
        side(rules.upper(), "maximum", "exclusiveMaximum"),
    ];
    let sides = sides.into_iter().flatten();
    match rules.is_inverted() {
        true => {
            schema["anyOf"] =
                sides.map(|(keyword, bound): (&str, _)| json!({keyword: bound})).collect()
        }
        false => sides.for_each(|(keyword, bound)| schema[keyword] = bound),
    }
}

/// A number as a JSON number, however large, or else null.
fn exact(number: &Scalar) -> Value {
    match number {
        Scalar::Integer(whole) => serde_json::Number::from_i128(*whole).into(),
        Scalar::Float(real) => crate::IntoMeta::into_meta(*real),
        Scalar::Double(real) => (*real).into(),
        _ => Value::Null,
    }
}
