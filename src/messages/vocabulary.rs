//! The keys that a translation can have, and the placeholders of each.

use super::{catalogue::ENGLISH, text::Text};
use crate::{
    model::Layer,
    schema::{NUMBER_TYPES, RuleName},
};

/// What a text can show.
pub(super) struct Placeholders {
    pub known: Vec<&'static str>,
    /// A handler may add others.
    pub is_open: bool,
}

impl Placeholders {
    fn closed(known: impl IntoIterator<Item = &'static str>) -> Self {
        Self { known: known.into_iter().collect(), is_open: false }
    }
}

/// Whether it is one of those that the bundled sentences for a handler's issues show.
pub(super) fn is_a_fact(name: &str) -> bool {
    ["min", "max", "max_size", "expected", "not_in"].contains(&name)
}

/// Every key of `[rules]`, beside the ids of CEL rules.
pub(super) fn rule_keys() -> impl Iterator<Item = String> {
    let sentences = ENGLISH.catalogue().rules.keys();
    let typed = sentences.clone().filter_map(|key| key.strip_prefix("number"));
    let typed = typed.flat_map(|rule| NUMBER_TYPES.map(|name| [name, rule].concat()));
    sentences.cloned().chain(typed).chain(["bool.const", "message.oneof"].map(String::from))
}

/// For a key of `[rules]`. `rules` holds the CEL rules that it may name.
pub(super) fn of_rule(key: &str, rules: &[RuleName]) -> Option<Placeholders> {
    if key == "cel.value" || rules.iter().any(|rule| rule.id == key && rule.message.is_some()) {
        return Some(Placeholders::closed(["actual", "field", "fields", "rule"]));
    }
    let sentence = match key.strip_suffix("_empty").unwrap_or(key).split_once('.') {
        Some((name, rule)) if NUMBER_TYPES.contains(&name) => format!("number.{rule}"),
        Some(("bool", "const")) => "bool.true".into(),
        Some(("message", "oneof")) => "oneof.required".into(),
        Some((family @ ("string" | "bytes"), rule)) => format!("{family}.{rule}"),
        _ => key.into(),
    };
    let english = ENGLISH.catalogue().rules.get(&sentence)?;
    let (family, rule) = sentence.split_once('.').unwrap_or((&sentence, ""));
    let others: &[&str] = match (family, rule) {
        ("required", "") => &["type", "fields"],
        ("required", _) | ("field", "null") => &["type"],
        ("string" | "bytes", "len" | "len_bytes") => &["actual", "max"],
        ("string" | "enum", "in" | "const" | "defined_only") => &["actual", "suggestion"],
        ("enum", _) => &["actual", "not_in"],
        ("bytes", _) if rule.ends_with("len") => &["actual"],
        ("repeated", "unique") | ("bytes", _) => &[],
        ("field", "unknown") => &["allowed", "suggestion"],
        ("limit", "max_depth") => &["depth"],
        ("limit", _) => &["max"],
        ("oneof" | "cel" | "length" | "field" | "json" | "body" | "form" | "header", _) => &[],
        ("origin" | "database", _) => &[],
        _ => &["actual"],
    };
    Some(Placeholders::closed(
        english.placeholders().chain(["field"]).chain(others.iter().copied()),
    ))
}

pub(super) fn of_word(key: &str) -> Option<Placeholders> {
    ENGLISH.catalogue().words.get(key).map(Text::placeholders).map(Placeholders::closed)
}

pub(super) fn of_code(layer: Layer, name: &str) -> Placeholders {
    let known: &[&str] = match (layer, name) {
        (Layer::Contract, "field_missing") => &["type", "expected", "fields"],
        (Layer::Contract, "field_unknown") => &["allowed", "suggestion"],
        (Layer::Contract, "type_invalid") => &["expected", "actual", "allowed"],
        (Layer::Contract, "value_null") => &["type"],
        (Layer::Contract, "string_too_short") => &["min", "actual", "unit"],
        (Layer::Contract, "string_too_long") => &["max", "actual", "unit"],
        (Layer::Contract, "number_too_small") => &["min", "actual", "exclusive"],
        (Layer::Contract, "number_too_large") => &["max", "actual", "exclusive"],
        (Layer::Contract, "array_too_small") => &["min", "actual"],
        (Layer::Contract, "array_too_large") => &["max", "actual"],
        (Layer::Contract, "depth_exceeded") => &["depth", "max"],
        (Layer::Contract, _) => &["expected", "actual", "suggestion", "fields"],
        (Layer::Domain, "min") => &["min"],
        (Layer::Domain, "max") => &["max"],
        (Layer::Domain, "length") => &["exact"],
        (Layer::Domain, "gt") => &["gt"],
        (Layer::Domain, "gte") => &["gte"],
        (Layer::Domain, "lt") => &["lt"],
        (Layer::Domain, "lte") => &["lte"],
        (Layer::Domain, "eq") => &["eq"],
        (Layer::Domain, "ne") => &["ne"],
        (Layer::Domain, "in") => &["min", "max"],
        (Layer::Http, "content_too_large" | "request_header_fields_too_large") => {
            &["max", "max_size"]
        }
        (Layer::Http, "internal_server_error") => &["error_id"],
        _ => &[],
    };
    let general: &[&str] = match layer {
        Layer::Contract => &["field", "rule", "for_key", "message_index"],
        _ => &["field"],
    };
    Placeholders { known: [known, general].concat(), is_open: layer != Layer::Contract }
}
