//! Removes what the caller is not to see: another call's particulars, secrets and internal text.

use super::{mask, relay};
use crate::{call::context::Call, status::Failure};

pub(super) fn scrub(call: &Call, failure: &mut Failure) {
    failure.is_relayed = relay::is_relayed(call, failure);
    if failure.is_relayed {
        relay::strip(call, failure);
    }
    if let Some(input) = call.input() {
        // Those with grounds have come from the findings, which hide values themselves.
        let issues = failure.envelope.issues_mut().iter_mut().filter(|it| it.grounds.is_none());
        issues.for_each(|issue| call.api().schema().hide_value(input, issue));
    }
    if call.settings().mask_internal_errors {
        mask::mask(failure);
    } else if let Some(cause) = failure.envelope.cause().map(ToString::to_string) {
        failure.envelope.first_mut().set_detail(cause);
    }
}
