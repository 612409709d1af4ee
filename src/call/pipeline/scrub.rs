//! Removes what the caller is not to see: another call's particulars, secrets and internal text.

use super::{mask, relay, secrets};
use crate::{
    api::Protection,
    call::{advice::Advice, context::Call},
    status::Failure,
};

pub(super) fn scrub(call: &Call, failure: &mut Failure) {
    let settings = call.settings();
    failure.is_relayed = relay::is_relayed(call, failure);
    if failure.is_relayed {
        let strip = |failure: &mut Failure| relay::strip(call, failure);
        protect(call, failure, settings.strips_relays, Advice::RELAY, strip);
    }
    secrets::hide_values(call, &mut failure.envelope);
    if call.limits().mask_internal_errors {
        protect(call, failure, call.limits().masks_statuses, Advice::MASKING, mask::mask);
    }
    show_cause(call, failure);
}

/// Runs a step that may change what the caller gets, or else only logs that it would.
fn protect(
    call: &Call,
    failure: &mut Failure,
    protection: Protection,
    advice: Advice,
    step: impl FnOnce(&mut Failure),
) {
    match protection {
        Protection::Off => {}
        Protection::On if failure.untouched.is_none() => step(failure),
        Protection::On => {
            if let Some(changed) = changed_by(step, failure) {
                *failure = Failure { untouched: None, ..changed };
            }
        }
        Protection::Logged => {
            if let Some(changed) = changed_by(step, failure) {
                // No caller gets this envelope's error id, so its cause is not to log itself.
                if let Some(cause) = changed.envelope.cause() {
                    cause.set_logged();
                }
                advice.give(call, None);
            }
        }
    }
}

/// What a step makes of a copy of the failure, if a caller could tell the two apart.
fn changed_by(step: impl FnOnce(&mut Failure), failure: &Failure) -> Option<Failure> {
    let mut copy = failure.clone();
    step(&mut copy);
    let is_same = copy.envelope == failure.envelope
        && copy.message == failure.message
        && copy.extras == failure.extras
        && copy.own_bytes == failure.own_bytes
        && copy.metadata == failure.metadata;
    if is_same { None } else { Some(copy) }
}

/// With masking off, what `Envelope::internal` hid is shown as well.
fn show_cause(call: &Call, failure: &mut Failure) {
    if !call.limits().mask_internal_errors
        && let Some(cause) = failure.envelope.cause().map(ToString::to_string)
    {
        failure.envelope.first_mut().set_detail(cause);
    }
}
