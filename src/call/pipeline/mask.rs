//! Keeps internal text from callers. What is hidden stays in the envelope's cause, for the log.

use tonic::Status;

use crate::{
    model::{Envelope, cause::Cause, http, meta, text},
    status::{Failure, details, guess::has_address, internal, kind},
};

pub(super) fn mask(failure: &mut Failure) {
    if let Some(masked) = replacement(failure) {
        failure.envelope = masked;
        failure.message = None;
        failure.own_bytes = None;
    } else {
        if failure.was_internal {
            keep_only_the_issues(failure);
        }
        if failure.is_relayed {
            hide_addresses(failure);
        }
    }
    let is_masked = failure.envelope.cause().is_some();
    let is_kept =
        |name: &str| if is_masked { name == kind::REQUEST_INFO } else { name != kind::DEBUG_INFO };
    failure.extras.retain(|detail| is_kept(kind::of(detail)));
    details::retain(failure.envelope.first_mut(), is_kept);
}

/// A handler has added issues to an internal error. Those are for callers, and the rest is not.
fn keep_only_the_issues(failure: &mut Failure) {
    let text = failure.message.take().unwrap_or_default();
    failure.own_bytes = None;
    if failure.envelope.cause().is_some() {
        return;
    }
    let mut error_id = None;
    if failure.envelope.first().is(http::INTERNAL_SERVER_ERROR) {
        let id = error_id.insert(uuid::Uuid::new_v4().to_string());
        meta::insert(&mut failure.envelope.first_mut().meta, "error_id", id.as_str());
    }
    failure.envelope.set_cause(Cause::new(text, error_id));
}

/// What takes the place of a failure whose text was not written for callers.
fn replacement(failure: &Failure) -> Option<Envelope> {
    let envelope = &failure.envelope;
    if let Some(status) = &failure.foreign {
        return internal::replacement(envelope, status);
    }
    // Another service's bare status, which has come here as an envelope.
    let first = envelope.first();
    let is_a_server_fault =
        first.is(http::INTERNAL_SERVER_ERROR) || first.is(http::SERVICE_UNAVAILABLE);
    let has_own_text = !first.default_detail && !first.meta.contains_key("error_id");
    if failure.is_relayed && is_a_server_fault && has_own_text {
        return internal::replacement(envelope, &Status::new(envelope.grpc_code(), first.detail()));
    }
    None
}

/// Another service may word any failure with its own URL.
fn hide_addresses(failure: &mut Failure) {
    failure.message.take_if(|message| has_address(message));
    let layer = failure.envelope.layer();
    for issue in failure.envelope.issues_mut().iter_mut().filter(|issue| has_address(&issue.detail))
    {
        (issue.detail, issue.default_detail) =
            (text::detail_from_name(layer, &issue.code).into(), true);
    }
}
