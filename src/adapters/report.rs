//! What the reports of validator and garde have in common.

use crate::{
    Domain, DomainIssues, Envelope, NewIssue,
    model::{CodeError, Layer, built_in_code, domain, text},
};

/// The issue for a validator's own code, if that is a well-formed name.
pub(super) fn custom(name: &str) -> Option<NewIssue<Domain>> {
    CodeError::check_name(name).ok()?;
    if let Some(spec) = built_in_code(Layer::Domain, name) {
        return Some(NewIssue::new(spec));
    }
    let mut custom = NewIssue::from(domain::INVALID);
    custom.raised.issue.code = name.to_owned().into();
    custom.raised.issue.detail = text::detail_from_name(Layer::Domain, name).into();
    Some(custom)
}

/// A report with nothing in it is still a refusal.
pub(super) fn envelope(issues: DomainIssues) -> Envelope {
    issues.into_result().err().unwrap_or_else(|| domain::INVALID.into())
}
