//! Removes what the caller is not to see: another call's particulars, secrets and internal text.

use super::{mask, relay, secrets};
use crate::{call::context::Call, status::Failure};

pub(super) fn scrub(call: &Call, failure: &mut Failure) {
    failure.is_relayed = relay::is_relayed(call, failure);
    if failure.is_relayed {
        relay::strip(call, failure);
    }
    secrets::hide_values(call, &mut failure.envelope);
    if call.settings().mask_internal_errors {
        mask::mask(failure);
    }
    show_cause(call, failure);
}

/// With masking off, what `Envelope::internal` hid is shown as well.
pub(super) fn show_cause(call: &Call, failure: &mut Failure) {
    if !call.settings().mask_internal_errors
        && let Some(cause) = failure.envelope.cause().map(ToString::to_string)
    {
        failure.envelope.first_mut().set_detail(cause);
    }
}
