//! Tells of the failure: in one `tracing` event, on the span, and to the `on_call` hooks.

use crate::{
    call::{context::Call, observer::Subject},
    model::{Issue, Layer, text},
    status::Failure,
};

/// The name of a detail or of metadata may be another service's text.
const MAX_LEFT_OUT: usize = 256;

pub(super) fn report(call: &Call, failure: &Failure) {
    match call.observer().subject() {
        Subject::Call => {
            // The span comes first, so that the log's event has its attributes.
            call.observer().record_on_span(&failure.envelope, call.api().codes());
            log(call, failure, "call failed");
            call.observer().end_with(&failure.envelope);
        }
        Subject::Item => log(call, failure, "item failed"),
        Subject::Message => {}
    }
}

fn log(call: &Call, failure: &Failure, what: &str) {
    let (method, envelope) = (&*call.logged_name(), &failure.envelope);
    let (layer, status) = (envelope.layer().as_str(), envelope.status_number());
    let error_id = envelope.first().meta().get("error_id").and_then(|id| id.as_str());
    let cause = envelope.cause().inspect(|cause| cause.set_logged()).map(ToString::to_string);
    let (request_id, relayed) = (call.request_id(), failure.is_relayed.then_some(true));
    let validate_only = call.protocol().is_validate_only.then_some(true);
    macro_rules! event {
        ($level:ident) => {
            tracing::$level!(target: "tonic_issues", method, layer, codes = codes(envelope.iter()).join(","), status, error_id, request_id, relayed, validate_only, cause, "{what}")
        };
    }
    match status {
        Some(500) => event!(error),
        Some(501..) => event!(warn),
        _ => event!(info),
    }

    for left_out in &failure.left_out {
        if call.api().warnings().advice.is_first(&format!("{method} {left_out}")) {
            let (left_out, setting) = (&*text::abridge(left_out, MAX_LEFT_OUT), "trailer_budget");
            tracing::warn!(target: "tonic_issues", method, left_out, setting, "a part of a failure does not fit in its trailers");
        }
    }
    for code in codes(envelope.iter().filter(|issue| !issue.is_of_a_rule())) {
        check_code(call, envelope.layer(), code);
    }
}

/// Each once, in the order in which they first come.
fn codes<'a>(issues: impl Iterator<Item = &'a Issue>) -> Vec<&'a str> {
    let mut codes = Vec::new();
    for code in issues.map(Issue::code) {
        if !codes.contains(&code) {
            codes.push(code);
        }
    }
    codes
}

fn check_code(call: &Call, layer: Layer, code: &str) {
    let entry = call.api().codes().get(layer, code);
    if entry.is_some_and(|entry| !entry.deprecated)
        || !call.api().warnings().codes.is_first(&format!("{layer}.{code}"))
    {
        return;
    }
    let (method, layer) = (&*call.logged_name(), layer.as_str());
    match entry.map(|entry| entry.replaced_by.as_deref()) {
        Some(replaced_by) => {
            tracing::warn!(target: "tonic_issues", method, layer, code, replaced_by, "a deprecated code was raised")
        }
        None => {
            tracing::warn!(target: "tonic_issues", method, layer, code, "an unregistered code was raised")
        }
    }
}
