//! Keeps the values of secret fields out of the issues that a handler raises.

use crate::{
    call::context::Call,
    model::{Envelope, Issue, Layer, Origin, built_in_code},
};

pub(super) fn hide_values(call: &Call, envelope: &mut Envelope) {
    let schema = call.api().schema();
    // An envelope that has been through a layer was judged there, against its own request.
    let is_raised_here = envelope.origin() == Origin::HERE;
    for issue in envelope.issues_mut() {
        if !issue.is_about_a_value() || is_from_the_request(issue) {
            continue;
        }
        if is_raised_here && schema.is_in_a_secret_message(call.input(), &issue.path) {
            forget_value(issue);
        } else if let Some(input) = call.input() {
            schema.hide_value(input, issue);
        }
    }
}

/// The layer's own check of the request knows each whole path, and has hidden what it must.
fn is_from_the_request(issue: &Issue) -> bool {
    issue.grounds.as_ref().is_some_and(|grounds| grounds.root.is_none())
}

/// Removes the value, and all that `validate` may have made of it.
fn forget_value(issue: &mut Issue) {
    issue.meta.retain(|key, _| key != "actual" && key != "suggestion");

    // A CEL rule or a translation can quote the value. The detail is worded again further on.
    let is_from_validate = issue.grounds.is_some() || issue.meta.contains_key("rule");
    if is_from_validate && let Some(code) = built_in_code(Layer::Contract, &issue.code) {
        issue.detail = Issue::new(code).detail;
        issue.default_detail = true;
        issue.translation = None;
    }
}
