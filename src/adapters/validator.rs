use std::{borrow::Cow, collections::HashMap};

use serde_json::Value;

use super::{Adapt, report};
use crate::{Domain, DomainIssues, Envelope, NewIssue, Path, domain};

/// The fields of a `ValidationError`, which are the same in each version of validator.
struct BrokenRule<'a> {
    code: &'a str,
    message: Option<&'a str>,
    params: &'a HashMap<Cow<'static, str>, Value>,
}

macro_rules! adapt_version {
    ($validator:ident) => {
        /// Domain issues, sorted by path. No rejected value is echoed.
        impl From<$validator::ValidationErrors> for Envelope {
            fn from(errors: $validator::ValidationErrors) -> Self {
                use $validator::{ValidationErrors, ValidationErrorsKind};

                fn collect(errors: &ValidationErrors, record: &Path, issues: &mut DomainIssues) {
                    let mut fields: Vec<_> = errors.errors().iter().collect();
                    fields.sort_by_key(|(name, _)| (*name != "__all__", *name));
                    for (name, kind) in fields {
                        let path = field_path(record, name);
                        match kind {
                            ValidationErrorsKind::Field(errors) => {
                                for error in errors {
                                    let rule = BrokenRule {
                                        code: &error.code,
                                        message: error.message.as_deref(),
                                        params: &error.params,
                                    };
                                    issues.push(issue(&rule).at(path.clone()));
                                }
                            }
                            ValidationErrorsKind::Struct(inner) => collect(inner, &path, issues),
                            ValidationErrorsKind::List(items) => {
                                for (index, inner) in items {
                                    collect(inner, &path.clone().join(*index), issues);
                                }
                            }
                        }
                    }
                }

                let mut issues = DomainIssues::new();
                collect(&errors, &Path::default(), &mut issues);
                report::envelope(issues)
            }
        }

        impl Adapt for $validator::ValidationErrors {}
    };
}

#[cfg(feature = "validator")]
adapt_version!(validator);
#[cfg(feature = "validator-0_20")]
adapt_version!(validator_0_20);

fn field_path(record: &Path, name: &str) -> Path {
    match name {
        // validator's names for the record as a whole, and for a list that stands alone.
        "__all__" | "_tmp_validator" => record.clone(),
        _ => record.clone().join(name.trim_start_matches("r#")),
    }
}

fn issue(error: &BrokenRule<'_>) -> NewIssue<Domain> {
    let issue = match error.code {
        "length" => length(error),
        "range" => range(error),
        "must_match" => domain::CONFIRMED.into(),
        "email" | "url" | "ip" | "ipv4" | "ipv6" | "credit_card" => {
            domain::FORMAT.meta("format", error.code)
        }
        "regex" | "contains" | "does_not_contain" | "non_control_character" => {
            domain::FORMAT.into()
        }
        code => {
            let named = report::custom(&code.to_ascii_lowercase().replace(['-', '.', ' '], "_"));
            // validator puts the rejected value, and the one that it should match, among the params.
            let facts =
                error.params.iter().filter(|(key, _)| !["value", "other"].contains(&&***key));
            let issue = named.unwrap_or_else(|| domain::INVALID.detail(code));
            facts.fold(issue, |issue, (key, value)| issue.meta(&**key, value))
        }
    };
    match error.message {
        Some(message) => issue.detail(message),
        None => issue,
    }
}

fn length(error: &BrokenRule<'_>) -> NewIssue<Domain> {
    let bound = |name| error.params.get(name).and_then(Value::as_u64);
    let actual = match error.params.get("value") {
        Some(Value::String(text)) => Some(text.chars().count() as u64),
        Some(Value::Array(items)) => Some(items.len() as u64),
        Some(Value::Object(entries)) => Some(entries.len() as u64),
        _ => None,
    };
    match (bound("equal"), bound("min"), bound("max"), actual) {
        (Some(exact), ..) => domain::length(exact),
        (_, Some(min), None, _) => domain::min(min),
        (_, Some(min), _, Some(actual)) if actual < min => domain::min(min),
        (_, None, Some(max), _) | (_, _, Some(max), Some(_)) => domain::max(max),
        _ => domain::LENGTH.into(),
    }
}

fn range(error: &BrokenRule<'_>) -> NewIssue<Domain> {
    let value = error.params.get("value");
    let order = |bound: &Value| match (value?.as_number()?.as_i128(), bound.as_number()?.as_i128())
    {
        (Some(value), Some(bound)) => Some(value.cmp(&bound)),
        _ => value?.as_f64()?.partial_cmp(&bound.as_f64()?),
    };
    let broken = |name, fails: fn(std::cmp::Ordering) -> bool| {
        error.params.get(name).filter(|bound| order(bound).is_some_and(fails))
    };
    (broken("min", |order| order.is_lt()).map(domain::gte))
        .or_else(|| broken("exclusive_min", |order| order.is_le()).map(domain::gt))
        .or_else(|| broken("max", |order| order.is_gt()).map(domain::lte))
        .or_else(|| broken("exclusive_max", |order| order.is_ge()).map(domain::lt))
        .unwrap_or_else(|| domain::IN.into())
}
