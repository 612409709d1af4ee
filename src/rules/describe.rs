//! A broken rule as a contract code with its meta.

use serde_json::Value;

use super::{
    declared::{OneofRule, Rules},
    scalar::Scalar,
    standard::{Standard, count_chars},
    violation::{Broken, Part, Violation},
};
use crate::{
    model::{Contract, NewIssue, contract},
    schema::{Kind, Message, Schema, findings},
    wire,
};

pub(super) fn issue(schema: &Schema, violation: &Violation<'_>) -> NewIssue<Contract> {
    let issue = match violation.broken {
        Broken::Required => {
            let word = violation.at.map_or("object", |at| schema.field_word(at.field));
            contract::FIELD_MISSING.meta("type", word)
        }
        Broken::Standard { rule, rules, kind, value } => {
            About { schema, kind, rules }.standard(rule, value)
        }
        Broken::TooFew { min, count } => {
            contract::ARRAY_TOO_SMALL.meta("min", min).meta("actual", count)
        }
        Broken::TooMany { max, count } => {
            contract::ARRAY_TOO_LARGE.meta("max", max).meta("actual", count)
        }
        Broken::Repeats => contract::VALUE_INVALID.meta("expected", "unique"),
        Broken::Oneof { message, rule, set } => oneof(schema, message, rule, set.is_empty()),
        Broken::Expression { rule, outcome, value } => {
            let issue = contract::VALUE_INVALID.meta("rule", &rule.declared().id);
            let texts = [outcome.unwrap_or_default(), &rule.declared().message];
            let issue =
                texts.into_iter().filter(|it| !it.is_empty()).take(1).fold(issue, NewIssue::detail);
            value
                .into_iter()
                .fold(issue, |issue, (kind, value)| with_actual(issue, schema, kind, value))
        }
    };
    match violation.at.map(|at| at.part) {
        Some(Part::Key(_)) => issue.meta("for_key", true),
        _ => issue,
    }
}

fn oneof(
    schema: &Schema,
    message: &Message,
    rule: &OneofRule,
    is_missing: bool,
) -> NewIssue<Contract> {
    let members = || rule.members.iter().map(|index| &message.fields[*index]);
    let names = || members().map(|field| field.name.as_str()).collect::<Vec<_>>().join(", ");
    if rule.oneof.is_some() {
        let mut words = members().map(|field| schema.field_word(field));
        let word = words.next().filter(|first| words.all(|word| word == *first));
        contract::FIELD_MISSING.meta("type", word.unwrap_or("object"))
    } else if is_missing {
        contract::FIELD_MISSING
            .meta("type", "object")
            .meta("expected", format!("one of {}", names()))
    } else {
        contract::VALUE_INVALID.meta("expected", format!("only one of {}", names()))
    }
}

fn with_actual(
    issue: NewIssue<Contract>,
    schema: &Schema,
    kind: Kind,
    value: wire::Value<'_>,
) -> NewIssue<Contract> {
    match Scalar::decode(schema, kind, value) {
        None | Some(Scalar::Bytes(_)) => issue,
        Some(value) => match value.to_json(schema, kind) {
            Value::String(text) if !matches!(kind, Kind::Enum(_)) => {
                issue.meta("actual", findings::actual(&text))
            }
            json => issue.meta("actual", json),
        },
    }
}

/// The rules on a value, and its type.
struct About<'a> {
    schema: &'a Schema,
    kind: Kind,
    rules: &'a Rules,
}

impl About<'_> {
    fn standard(&self, rule: &Standard, value: wire::Value<'_>) -> NewIssue<Contract> {
        let issue = match rule.name.as_str() {
            name @ ("len" | "min_len" | "max_len" | "len_bytes" | "min_bytes" | "max_bytes") => {
                return self.length(name, value.bytes);
            }
            "gt_now" => contract::NUMBER_TOO_SMALL.meta("min", "now").meta("exclusive", true),
            "lt_now" => contract::NUMBER_TOO_LARGE.meta("max", "now").meta("exclusive", true),
            "gt" | "gte" | "lt" | "lte" => {
                self.bounds(Scalar::decode(self.schema, self.kind, value))
            }
            _ if rule.cannot_read(value.bytes) => contract::VALUE_INVALID.meta("expected", "utf8"),
            name => contract::VALUE_INVALID.meta("expected", self.expected(name)),
        };
        with_actual(issue, self.schema, self.kind, value)
    }

    fn length(&self, name: &str, text: &[u8]) -> NewIssue<Contract> {
        let counts_bytes = name.ends_with("bytes");
        let actual = match self.kind {
            Kind::String if !counts_bytes => count_chars(text),
            _ => text.len(),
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

    fn bounds(&self, value: Option<Scalar>) -> NewIssue<Contract> {
        let (lower, upper) = (self.rules.lower(), self.rules.upper());
        let is_inverted = self.rules.is_inverted();
        let (code, key, (bound, exclusive)) =
            match (value.as_ref().filter(|_| !is_inverted), lower, upper) {
                (Some(value), Some(lower), _)
                    if value < lower.0 || (lower.1 && value == lower.0) =>
                {
                    (contract::NUMBER_TOO_SMALL, "min", lower)
                }
                (Some(value), _, Some(upper)) if value >= upper.0 => {
                    (contract::NUMBER_TOO_LARGE, "max", upper)
                }
                // Inside an inverted range, or NaN: neither too small nor too large.
                _ => {
                    let side = |sign, bound: Option<(&Scalar, bool)>| {
                        bound.map(|(bound, exclusive)| {
                            format!(
                                "{sign}{} {}",
                                if exclusive { "" } else { "=" },
                                self.text(bound)
                            )
                        })
                    };
                    let sides: Vec<_> =
                        side('>', lower).into_iter().chain(side('<', upper)).collect();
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
            ("well_known_regex", _) if values == [Scalar::Integer(1)] => "header_name".into(),
            ("well_known_regex", _) => "header_value".into(),
            _ => name.into(),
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
