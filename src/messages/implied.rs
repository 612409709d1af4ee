//! The sentence for an issue that names none, from its code, its meta and its field.

use std::borrow::Cow;

use serde_json::Value;

use crate::{
    model::{Issue, Layer},
    schema::{Field, Kind, Schema, Shape},
};

/// The key of a sentence, and the facts that it takes under other names than the meta has.
pub(super) type Implied = (Cow<'static, str>, Vec<(&'static str, Value)>);

pub(super) struct Subject<'a> {
    pub schema: &'a Schema,
    pub issue: &'a Issue,
    /// The field, and whether the issue is about all of it and not about an item.
    pub field: Option<(&'a Field, bool)>,
}

impl Subject<'_> {
    pub fn sentence(&self, layer: Layer) -> Option<Implied> {
        match layer {
            Layer::Http => self.limit().map(|key| (key.into(), Vec::new())),
            Layer::Contract => self.contract().map(|key| (key, Vec::new())),
            Layer::Domain => self.domain(),
        }
    }

    fn meta(&self, key: &str) -> Option<&Value> {
        self.issue.meta.get(key)
    }

    fn text(&self, key: &str) -> &str {
        self.meta(key).and_then(Value::as_str).unwrap_or_default()
    }

    fn is_set(&self, key: &str) -> bool {
        self.meta(key) == Some(&Value::Bool(true))
    }

    /// The word for the type of what the issue is about, such as `array` or `datetime`.
    fn type_word(&self) -> &'static str {
        match self.field {
            Some((field, true)) if field.shape == Shape::Map => "map",
            Some((field, true)) => self.schema.field_word(field),
            Some((field, false)) => self.schema.kind_word(self.schema.element(field).kind),
            None => "",
        }
    }

    fn limit(&self) -> Option<&'static str> {
        let is_of_the_request = self.issue.path.is_empty() && self.meta("unit").is_none();
        Some(match self.issue.code() {
            "content_too_large" if is_of_the_request => "limit.max_message_size",
            "request_header_fields_too_large" => "limit.max_header_size",
            "request_timeout" if self.text("limit") == "body_timeout" => "limit.body_timeout",
            "service_unavailable" if !self.text("limit").is_empty() => "limit.busy",
            _ => return None,
        })
    }

    fn contract(&self) -> Option<Cow<'static, str>> {
        let length = |side: &str| match (self.type_word(), self.text("unit")) {
            ("bytes", _) | (_, "bytes") => format!("string.{side}_bytes").into(),
            _ => format!("string.{side}_len").into(),
        };
        let bound = |key: &str, rule: &str| {
            let or_equal = if self.is_set("exclusive") { "" } else { "e" };
            Some(match self.meta(key)? {
                now if now == "now" => format!("timestamp.{rule}_now").into(),
                value => format!("{}.{rule}{or_equal}", self.ordered(value)).into(),
            })
        };
        let is_map = self.type_word() == "map";
        Some(match self.issue.code() {
            "field_missing" => "required".into(),
            // The schema has it, so it was the place that did not take it.
            "field_unknown" if self.field.is_some() => "field.in_body".into(),
            "field_unknown" => "field.unknown".into(),
            "type_invalid" => ["type.", self.text("expected")].concat().into(),
            "value_null" => "field.null".into(),
            "value_invalid" => match (self.meta("expected"), self.field) {
                (Some(Value::Array(_)), Some((field, _)))
                    if self.schema.element(field).kind == Kind::String =>
                {
                    "string.in".into()
                }
                (Some(Value::Array(_)), _) => "enum.in".into(),
                _ if self.text("expected") == "utf8" => "type.utf8".into(),
                _ => return None,
            },
            "string_too_short" => length("min"),
            "string_too_long" => length("max"),
            "number_too_small" => bound("min", "gt")?,
            "number_too_large" => bound("max", "lt")?,
            "array_too_small" if is_map => "map.min_pairs".into(),
            "array_too_small" => "repeated.min_items".into(),
            "array_too_large" if is_map => "map.max_pairs".into(),
            "array_too_large" => "repeated.max_items".into(),
            "depth_exceeded" => "limit.max_depth".into(),
            _ => return None,
        })
    }

    fn domain(&self) -> Option<Implied> {
        let code = self.issue.code();
        if code == "in" {
            return self.range().map(|key| (key.into(), Vec::new()));
        }
        let bound = self.meta(if code == "length" { "exact" } else { code })?;
        let family = self.ordered(bound);
        let is_text = family == "number" && bound.is_string() && self.type_word() == "string";
        let listed = if is_text { "string" } else { family };
        let (key, name, value) = match (code, self.type_word()) {
            ("gt" | "gte", _) => (format!("{family}.{code}"), "min", bound.clone()),
            ("lt" | "lte", _) => (format!("{family}.{code}"), "max", bound.clone()),
            ("eq", _) => (format!("{listed}.const"), "expected", [bound.clone()].into()),
            ("ne", _) => (format!("{listed}.not_in"), "not_in", [bound.clone()].into()),
            ("min" | "max", word) => {
                let key = match word {
                    "string" | "bytes" => format!("{word}.{code}_len"),
                    "array" => format!("repeated.{code}_items"),
                    "map" => format!("map.{code}_pairs"),
                    "" | "object" => format!("length.{code}"),
                    _ => format!("{family}.{}", if code == "min" { "gte" } else { "lte" }),
                };
                return Some((key.into(), Vec::new()));
            }
            ("length", word @ ("string" | "bytes")) => {
                (format!("{word}.len"), "min", bound.clone())
            }
            ("length", "array" | "map") => ("length.items".into(), "min", bound.clone()),
            ("length", _) => ("length.exact".into(), "min", bound.clone()),
            _ => return None,
        };
        Some((key.into(), vec![(name, value)]))
    }

    fn range(&self) -> Option<String> {
        let lower =
            self.meta("min").map(|_| if self.is_set("min_exclusive") { "gt" } else { "gte" });
        let upper =
            self.meta("max").map(|_| if self.is_set("max_exclusive") { "lt" } else { "lte" });
        let family = self.ordered(self.meta("min").or(self.meta("max"))?);
        Some(format!("{family}.{}", lower.into_iter().chain(upper).collect::<Vec<_>>().join("_")))
    }

    /// The family of sentences for a bound.
    fn ordered(&self, bound: &Value) -> &'static str {
        let text = bound.as_str().unwrap_or_default();
        match text.as_bytes() {
            [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _, ..] => "timestamp",
            [number @ .., b's'] if text[..number.len()].parse::<f64>().is_ok() => "duration",
            _ => "number",
        }
    }
}
