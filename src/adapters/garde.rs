use serde_json::Value;

use super::{Adapt, report};
use crate::{Domain, Envelope, NewIssue, Path, Segment, domain};

macro_rules! adapt_version {
    ($garde:ident) => {
        /// Domain issues, in the report's order.
        ///
        /// garde reports only a message, so codes are read from its English ones. A custom rule
        /// names a code by giving it, in snake_case, as its whole message; any other message is
        /// the detail of `invalid`.
        impl From<$garde::Report> for Envelope {
            fn from(report: $garde::Report) -> Self {
                use $garde::error::Kind;

                /// By its parts, because the printed form cannot tell a dot in a map's key from a step.
                fn path(at: &$garde::Path) -> Path {
                    let segment = |(kind, text): (Kind, &str)| match (kind, text.parse::<u32>()) {
                        (Kind::None, _) => None,
                        (Kind::Index, Ok(index)) => Some(Segment::Index(index)),
                        _ => Some(text.trim_start_matches("r#").into()),
                    };
                    let parts = at.__iter().rev();
                    parts.filter_map(|(kind, text)| segment((kind, text.as_str()))).collect()
                }

                let issues = report.iter().map(|(at, error)| issue(error.message()).at(path(at)));
                report::envelope(issues.collect())
            }
        }

        impl Adapt for $garde::Report {}
    };
}

#[cfg(feature = "garde")]
adapt_version!(garde);
#[cfg(feature = "garde-0_22")]
adapt_version!(garde_0_22);

fn issue(message: &str) -> NewIssue<Domain> {
    let bound = |prefix| {
        let text = message.strip_prefix(prefix)?;
        Some(text.parse().map_or_else(|_| text.into(), Value::Number))
    };
    let formats = [
        "does not match pattern",
        "does not contain",
        "value does not begin with",
        "does not end with",
        "not ascii",
        "not alphanumeric",
    ];
    // garde counts a string's bytes unless it is told otherwise, and its message does not say what
    // it counted. So the sentence for a length must name no unit.
    if let Some(min) = bound("length is lower than ") {
        domain::min(min).because("length.min")
    } else if let Some(max) = bound("length is greater than ") {
        domain::max(max).because("length.max")
    } else if let Some(min) = bound("lower than ") {
        domain::gte(min)
    } else if let Some(max) = bound("greater than ") {
        domain::lte(max)
    } else if message == "not set" {
        domain::REQUIRED.into()
    } else if let Some(rest) = message.strip_prefix("not a valid ") {
        // The reason after the colon may quote the value.
        let name = rest.split(':').next().unwrap_or(rest);
        let name = name.trim_end_matches(" address").trim_end_matches(" number");
        domain::FORMAT.meta("format", name.to_ascii_lowercase().replace(' ', "_"))
    } else if formats.iter().any(|start| message.starts_with(start)) {
        domain::FORMAT.into()
    } else if message.starts_with("does not match ") && message.ends_with(" field") {
        domain::CONFIRMED.into()
    } else {
        report::custom(message).unwrap_or_else(|| domain::INVALID.detail(message))
    }
}
