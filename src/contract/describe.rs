//! A broken rule as a contract code with its meta.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::Value;

use super::{
    oracle::Broken,
    rules::{Rules, Scalar},
};
use crate::{
    model::{Contract, IntoMeta, NewIssue, contract},
    schema::{Field, Kind, Schema, findings, time},
};

/// `rules` and `kind` are those of the value that was judged: a field's own, or an item's.
pub(super) fn issue(
    schema: &Schema,
    field: &Field,
    kind: Kind,
    rules: &Rules,
    broken: &Broken,
) -> NewIssue<Contract> {
    let about = About { schema, kind, rules, value: &broken.value };
    if broken.is_cel {
        return about.with_actual(cel(&broken.id, &broken.message));
    }
    let name = broken.id.split_once('.').map_or(broken.id.as_str(), |(_, name)| name);
    match name {
        "required" => contract::FIELD_MISSING.meta("type", schema.field_word(field)),
        "len" | "min_len" | "max_len" | "len_bytes" | "min_bytes" | "max_bytes" => {
            about.length(name)
        }
        "gt_now" => {
            about.with_actual(contract::NUMBER_TOO_SMALL.meta("min", "now").meta("exclusive", true))
        }
        "lt_now" => {
            about.with_actual(contract::NUMBER_TOO_LARGE.meta("max", "now").meta("exclusive", true))
        }
        _ if name.starts_with("gt") || name.starts_with("lt") => {
            about.with_actual(about.bounds(name))
        }
        _ => about.with_actual(contract::VALUE_INVALID.meta("expected", about.expected(name))),
    }
}

pub(super) fn cel(id: &str, message: &str) -> NewIssue<Contract> {
    let issue = contract::VALUE_INVALID.meta("rule", id);
    match message.is_empty() {
        true => issue,
        false => issue.detail(message),
    }
}

struct About<'a> {
    schema: &'a Schema,
    kind: Kind,
    rules: &'a Rules,
    value: &'a Scalar,
}

impl About<'_> {
    fn length(&self, name: &str) -> NewIssue<Contract> {
        let counts_bytes = name.ends_with("bytes");
        let actual = match self.value {
            Scalar::Text(text) if counts_bytes => text.len(),
            Scalar::Text(text) => text.chars().count(),
            Scalar::Bytes(bytes) => bytes.len(),
            _ => 0,
        };
        let bound = self.rules.size(&[name]).unwrap_or_default();
        let issue = match (actual as u64) < bound {
            true => contract::STRING_TOO_SHORT.meta("min", bound),
            false => contract::STRING_TOO_LONG.meta("max", bound),
        };
        match counts_bytes {
            true => issue.meta("actual", actual).meta("unit", "bytes"),
            false => issue.meta("actual", actual),
        }
    }

    /// The library names the lower bound whichever was broken, so the value is compared here.
    fn bounds(&self, name: &str) -> NewIssue<Contract> {
        let (lower, upper) = (self.rules.lower(), self.rules.upper());
        let is_inverted = name.ends_with("exclusive");
        let (code, key, (bound, exclusive)) = match (lower, upper) {
            (Some(lower), _)
                if !is_inverted && self.value <= lower.0 && (lower.1 || self.value != lower.0) =>
            {
                (contract::NUMBER_TOO_SMALL, "min", lower)
            }
            (_, Some(upper)) if !is_inverted && self.value >= upper.0 => {
                (contract::NUMBER_TOO_LARGE, "max", upper)
            }
            // Inside an inverted range, or NaN: neither too small nor too large.
            _ => {
                let side = |sign, bound: Option<(&Scalar, bool)>| {
                    bound.map(|(bound, exclusive)| {
                        format!("{sign}{} {}", if exclusive { "" } else { "=" }, self.text(bound))
                    })
                };
                let sides: Vec<_> = side('>', lower).into_iter().chain(side('<', upper)).collect();
                let expected = sides.join(if is_inverted { " or " } else { " and " });
                return contract::VALUE_INVALID.meta("expected", expected);
            }
        };
        let issue = code.meta(key, self.json(bound));
        match exclusive {
            true => issue.meta("exclusive", true),
            false => issue,
        }
    }

    /// The allowed values, the format's name, or a few words where there is neither.
    fn expected(&self, name: &str) -> Value {
        let values = self.rules.many(name);
        let listed = || values.iter().map(|value| self.text(value)).collect::<Vec<_>>().join(", ");
        match (name, self.kind) {
            ("const" | "in", _) => values.iter().map(|value| self.json(value)).collect(),
            ("defined_only", Kind::Enum(id)) => self.schema.enumeration(id).all_names().into(),
            ("pattern", _) => listed().into(),
            ("not_in", _) => format!("none of {}", listed()).into(),
            ("prefix", _) => format!("starts with {}", listed()).into(),
            ("suffix", _) => format!("ends with {}", listed()).into(),
            ("contains", _) => format!("contains {}", listed()).into(),
            ("not_contains", _) => format!("does not contain {}", listed()).into(),
            ("within", _) => format!("within {} of now", listed()).into(),
            _ => name.trim_start_matches("well_known_regex.").trim_end_matches("_empty").into(),
        }
    }

    fn with_actual(&self, issue: NewIssue<Contract>) -> NewIssue<Contract> {
        match self.value {
            Scalar::Bytes(_) | Scalar::Other => issue,
            Scalar::Text(text) => issue.meta("actual", findings::actual(text)),
            value => issue.meta("actual", self.json(value)),
        }
    }

    fn json(&self, value: &Scalar) -> Value {
        value.to_json(self.schema, self.kind)
    }

    fn text(&self, value: &Scalar) -> String {
        match self.json(value) {
            Value::String(text) => text,
            other => other.to_string(),
        }
    }
}

impl Scalar {
    /// The value as a caller would write it, except that a 64-bit integer is a number.
    pub fn to_json(&self, schema: &Schema, kind: Kind) -> Value {
        match (self, kind) {
            (Self::Integer(number), Kind::Enum(id)) => {
                match schema.enumeration(id).names.get(&(*number as i32)) {
                    Some(name) => name.as_ref().into(),
                    None => number.into_meta(),
                }
            }
            (Self::Integer(number), _) => number.into_meta(),
            (Self::Bool(flag), _) => flag.into_meta(),
            (Self::Float(number), _) => number.into_meta(),
            (Self::Double(number), _) => number.into_meta(),
            (Self::Text(text), _) => text.into_meta(),
            (Self::Bytes(bytes), _) => STANDARD.encode(bytes).into(),
            (Self::Timestamp(seconds, nanos), _) => time::timestamp_text(*seconds, *nanos).into(),
            (Self::Duration(seconds, nanos), _) => time::duration_text(*seconds, *nanos).into(),
            (Self::Other, _) => Value::Null,
        }
    }
}
