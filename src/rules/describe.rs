//! A broken rule as a contract code with its meta.

use serde_json::Value;

use super::{
    cel::Expression,
    declared::{OneofRule, Origin, Rules},
    scalar::Scalar,
    standard::{Standard, count_chars},
    violation::{Broken, Part, Violation},
};
use crate::{
    model::{Contract, Grounds, NewIssue, Path, Segment, contract},
    schema::{Kind, Message, RuleName, Schema, Shape, findings},
    wire,
};

/// `is_placed` tells that the issue goes to a field of the author's choice.
pub(super) fn issue(
    schema: &Schema,
    violation: &Violation<'_>,
    is_placed: bool,
) -> NewIssue<Contract> {
    let is_map = violation.at.is_some_and(|at| at.field.shape == Shape::Map);
    let issue = match violation.broken {
        Broken::Required => {
            let word = violation.at.map_or("object", |at| schema.field_word(at.field));
            let name = violation.at.map(|at| RuleName::required(at.field));
            name.into_iter().fold(contract::FIELD_MISSING.meta("type", word), named)
        }
        Broken::Standard { rule, rules, kind, value } => {
            About { schema, kind, rules }.standard(rule, value)
        }
        Broken::TooFew { min, count } => named(
            contract::ARRAY_TOO_SMALL.meta("min", min).meta("actual", count),
            RuleName::same(if is_map { "map.min_pairs" } else { "repeated.min_items" }),
        ),
        Broken::TooMany { max, count } => named(
            contract::ARRAY_TOO_LARGE.meta("max", max).meta("actual", count),
            RuleName::same(if is_map { "map.max_pairs" } else { "repeated.max_items" }),
        ),
        Broken::Repeats => named(
            contract::VALUE_INVALID.meta("expected", "unique"),
            RuleName::same("repeated.unique"),
        ),
        Broken::Oneof { message, rule, set } => oneof(schema, message, rule, set.is_empty()),
        Broken::Expression { rule, outcome, value } => {
            let issue = expression(rule, outcome.unwrap_or_default(), is_placed);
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

fn named(mut issue: NewIssue<Contract>, name: RuleName) -> NewIssue<Contract> {
    issue.grounds().rule = Some(name.id);
    issue.because(name.sentence)
}

fn expression(rule: &Expression, said: &str, is_placed: bool) -> NewIssue<Contract> {
    let declared = rule.declared();
    let mut issue = contract::VALUE_INVALID.meta("rule", &declared.id);
    issue.grounds().rule = Some(declared.id.clone().into());

    let mut fields = Vec::new();
    for read in rule.reads(&Path::default()).filter(|_| rule.is_on_message() && !is_placed) {
        let name = read.segments().first().and_then(Segment::as_key).map(Value::from);
        fields.extend(name.filter(|name| !fields.contains(name)));
    }
    let sentence = if fields.is_empty() { "cel.value" } else { "cel.fields" };
    if !fields.is_empty() {
        issue = issue.fact("fields", fields);
    }
    match [said, &declared.message].into_iter().find(|text| !text.is_empty()) {
        Some(text) => issue.detail(text),
        None => {
            let is_bare = matches!(declared.origin, Origin::Listed { list: "cel_expression", .. });
            issue.grounds().is_always_explained = is_bare && rule.is_on_message();
            issue.because(sentence)
        }
    }
}

fn oneof(
    schema: &Schema,
    message: &Message,
    rule: &OneofRule,
    is_missing: bool,
) -> NewIssue<Contract> {
    let members = || rule.members.iter().map(|index| &message.fields[*index]);
    let names: Vec<_> = members().map(|field| field.name.as_str()).collect();
    let issue = if rule.oneof.is_some() {
        let mut words = members().map(|field| schema.field_word(field));
        let word = words.next().filter(|first| words.all(|word| word == *first));
        contract::FIELD_MISSING.meta("type", word.unwrap_or("object"))
    } else if is_missing {
        let issue = contract::FIELD_MISSING.meta("type", "object");
        issue.expected_in_words(format!("one of {}", names.join(", ")))
    } else {
        NewIssue::from(contract::VALUE_INVALID)
            .expected_in_words(format!("only one of {}", names.join(", ")))
    };
    named(issue.fact("fields", names), RuleName::oneof(rule, is_missing))
}

/// The grounds of a range, for a number that is not even within its type.
pub(super) fn range(schema: &Schema, kind: Kind, rules: &Rules, is_low: bool) -> Option<Grounds> {
    let (_, exclusive) = if is_low { rules.lower() } else { rules.upper() }?;
    let issue =
        NewIssue::from(contract::VALUE_INVALID).fact("exclusive", exclusive.then_some(true));
    let issue = About { schema, kind, rules }.with_bounds(issue);
    let mut issue = named(issue, RuleName::standard(rules, "gt", false));
    (!rules.is_inverted()).then(|| std::mem::take(issue.grounds()))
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
        let name = rule.called[usize::from(value.bytes.is_empty())].clone();
        let issue = match rule.name.as_str() {
            length @ ("len" | "min_len" | "max_len" | "len_bytes" | "min_bytes" | "max_bytes") => {
                return named(self.length(length, value.bytes), name);
            }
            "gt_now" => contract::NUMBER_TOO_SMALL.meta("min", "now").meta("exclusive", true),
            "lt_now" => contract::NUMBER_TOO_LARGE.meta("max", "now").meta("exclusive", true),
            "gt" | "gte" | "lt" | "lte" => {
                self.with_bounds(self.bounds(Scalar::decode(self.schema, self.kind, value)))
            }
            _ if rule.cannot_read(value.bytes) => {
                let issue = named(contract::VALUE_INVALID.meta("expected", "utf8"), name);
                return issue.because("type.utf8");
            }
            other => self.invalid(other),
        };
        with_actual(named(issue, name), self.schema, self.kind, value)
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
        let issue = match name.starts_with("len") {
            true => issue.fact("min", bound).fact("max", bound),
            false => issue,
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
                    return NewIssue::from(contract::VALUE_INVALID).expected_in_words(expected);
                }
            };
        let issue = code.meta(key, self.json(bound));
        match exclusive {
            true => issue.meta("exclusive", true),
            false => issue,
        }
    }

    fn with_bounds(&self, issue: NewIssue<Contract>) -> NewIssue<Contract> {
        let bounds = [("min", self.rules.lower()), ("max", self.rules.upper())].into_iter();
        let bounds = bounds.filter_map(|(key, bound)| Some((key, bound?.0)));
        bounds.fold(issue, |issue, (key, bound)| match issue.raised.issue.meta.contains_key(key) {
            true => issue,
            false => issue.fact(key, self.json(bound)),
        })
    }

    /// `expected` has the allowed values, the format's name, or a few words where there is neither.
    fn invalid(&self, name: &str) -> NewIssue<Contract> {
        let values = self.rules.many(name);
        let listed = || values.iter().map(|value| self.text(value)).collect::<Vec<_>>().join(", ");
        let list = || values.iter().map(|value| self.json(value)).collect::<Value>();
        let expected = |value: Value| contract::VALUE_INVALID.meta("expected", value);
        let in_words = |words: String, key, fact: Value| {
            NewIssue::from(contract::VALUE_INVALID).expected_in_words(words).fact(key, fact)
        };
        let affix = |words, key| in_words(format!("{words} {}", listed()), key, listed().into());
        match (name, self.kind) {
            ("const" | "in", _) => expected(list()),
            ("defined_only", Kind::Enum(id)) => {
                expected(self.schema.enumeration(id).all_names().into())
            }
            ("pattern", _) => expected(listed().into()),
            ("not_in", kind) => {
                let issue = in_words(format!("none of {}", listed()), "not_in", list());
                match kind {
                    // Those that do not pass are taken out with the other choices.
                    Kind::Enum(id) => {
                        issue.fact("expected", self.schema.enumeration(id).all_names())
                    }
                    _ => issue,
                }
            }
            ("prefix", _) => affix("starts with", "prefix"),
            ("suffix", _) => affix("ends with", "suffix"),
            ("contains", _) => affix("contains", "contains"),
            ("not_contains", _) => affix("does not contain", "not_contains"),
            ("within", _) => {
                in_words(format!("within {} of now", listed()), "within", listed().into())
            }
            ("well_known_regex", _) if values == [Scalar::Integer(1)] => {
                expected("header_name".into())
            }
            ("well_known_regex", _) => expected("header_value".into()),
            _ => expected(name.into()),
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
