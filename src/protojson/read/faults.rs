//! What the reader says about a value that it cannot read.

use std::borrow::Cow;

use super::{Read, Reader, Step, Stop, Token};
use crate::{
    model::{Contract, IntoMeta, NewIssue, Path, Segment, contract},
    protojson::number,
    schema::{Field, Message, soundness},
};

pub(super) fn invalid(sentence: &'static str, expected: &str) -> NewIssue<Contract> {
    NewIssue::from(contract::VALUE_INVALID).because(sentence).expected_in_words(expected)
}

/// The sentence for a text that a small change would make readable.
fn near_miss(expected: &str, token: &Token<'_>) -> Option<&'static str> {
    let is_a_time = |parts: &[&str]| number::timestamp(&parts.concat()).is_some();
    match (expected, token) {
        (_, Token::Text(text)) if text.len() > 64 => None,
        ("number", Token::Text(text)) => {
            number::is_decimal(&text.replace(',', ".")).then_some("type.number.comma")
        }
        ("datetime", Token::Text(text)) => {
            let (month, rest) = (text.get(..8)?, text.get(10..)?);
            match ["Z", ":00Z", "T00:00:00Z"].iter().any(|end| is_a_time(&[text, end])) {
                true => Some("type.datetime.zone"),
                false => is_a_time(&[month, "01", rest]).then_some("type.datetime.day"),
            }
        }
        _ => None,
    }
}

impl<'a> Reader<'a> {
    /// Records a fault at the current path.
    #[cold]
    pub(super) fn fault(&mut self, describe: impl FnOnce() -> NewIssue<Contract>) {
        let segment = |step: &Step<'_>| match step {
            Step::Field(field) => Segment::from(&field.name),
            Step::Index(index) => Segment::Index(*index),
            Step::Key(key) => Segment::from(&**key),
        };
        self.input.findings.add(|| (self.path.iter().map(segment).collect::<Path>(), describe()));
    }

    /// Reports a value of the wrong type, and passes over it.
    #[cold]
    pub(super) fn mismatch(&mut self, expected: &'static str, token: &Token<'a>) -> Read {
        let may_hold_plus = self.is_url && ["datetime", "bytes", "number"].contains(&expected);
        let lost_a_plus = may_hold_plus && matches!(token, Token::Text(text) if text.contains(' '));
        self.fault(|| {
            let issue =
                contract::TYPE_INVALID.meta("expected", expected).meta("actual", token.word());
            match lost_a_plus {
                true => {
                    let detail = "Invalid type: in a query + means a space, so write it as %2B";
                    issue.detail(detail).because("field.plus")
                }
                false => near_miss(expected, token).into_iter().fold(issue, NewIssue::because),
            }
        });
        self.skip(token).map(|()| false)
    }

    #[cold]
    pub(super) fn out_of_range(
        &mut self,
        is_low: bool,
        bound: impl IntoMeta,
        actual: impl IntoMeta,
    ) {
        self.fault(|| {
            let issue = match is_low {
                true => contract::NUMBER_TOO_SMALL.meta("min", bound),
                false => contract::NUMBER_TOO_LARGE.meta("max", bound),
            };
            issue.meta("actual", actual)
        });
    }

    #[inline(always)]
    pub(super) fn is_forbidden_null(&mut self, field: &Field, token: &Token<'a>) -> bool {
        let is_forbidden = matches!(token, Token::Null) && !self.holds_null(field.kind);
        if is_forbidden {
            let word = self.schema.kind_word(field.kind);
            self.fault(|| contract::VALUE_NULL.meta("type", word));
        }
        is_forbidden
    }

    #[cold]
    pub(super) fn unknown_member(
        &mut self,
        message: &'a Message,
        key: Cow<'a, str>,
        token: &Token<'a>,
    ) -> Result<(), Stop> {
        self.path.push(Step::Key(key));
        self.unknown(message.fields.iter().map(|field| field.name.as_str()));
        self.skip(token)?;
        self.path.pop();
        Ok(())
    }

    pub(super) fn unknown(&mut self, allowed: impl Iterator<Item = &'a str>) {
        match self.ignores_unknown {
            true => self.ignored += 1,
            false => {
                self.fault(|| contract::FIELD_UNKNOWN.meta("allowed", allowed.collect::<Vec<_>>()))
            }
        }
    }

    /// The body of a route that takes none.
    pub(super) fn stray(&mut self, token: &Token<'a>) -> Read {
        match token {
            Token::Object => {}
            Token::Null => return Ok(true),
            _ => return self.mismatch("object", token),
        }
        let mut is_first = true;
        while let Some(key) = self.scanner.key(std::mem::take(&mut is_first))? {
            self.path.push(Step::Key(key));
            self.fault(|| {
                let issue = contract::FIELD_UNKNOWN.meta("allowed", Vec::<&str>::new());
                let detail = "Unknown field: this route takes no body, so send it in the query";
                issue.detail(detail).because("field.in_query")
            });
            self.scanner.token().and_then(|token| self.skip(&token))?;
            self.path.pop();
        }
        Ok(true)
    }

    #[cold]
    pub(super) fn repeated_key(&mut self) {
        self.fault(|| invalid("field.repeated", "one value"));
    }

    #[cold]
    pub(super) fn second_arm(&mut self, message: &Message, oneof: usize) {
        self.fault(|| {
            let arms = message.oneofs[oneof].arms.iter().map(|arm| &*message.fields[*arm].name);
            let arms: Vec<_> = arms.collect();
            let expected = format!("only one of {}", arms.join(", "));
            invalid("oneof.several", &expected).fact("fields", arms)
        });
    }

    /// The path ends at a well-known type, as it does when the same message comes over gRPC.
    pub(super) fn too_deep(&mut self) {
        self.path.truncate(self.opaque_from.take().unwrap_or(usize::MAX));
        let depth = self.schema.options.max_depth + 1;
        self.fault(|| soundness::too_deep(depth));
        self.path.clear();
        (self.depth, self.input.is_cut_short) = (0, true);
    }
}
