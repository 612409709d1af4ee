//! A status from another service, which a handler has passed on with a bare `?`.

use crate::{
    call::context::Call,
    model::Origin,
    status::{Failure, copies, details, kind, pushback},
};

/// A proxy, and a handler that calls its own method, pass on a status whole.
pub(super) fn is_relayed(call: &Call, failure: &Failure) -> bool {
    let origin = failure.envelope.origin();
    origin != Origin::HERE
        && origin != Origin::of_method(call.name())
        && call.settings().has_handlers
}

/// Removes what describes the other call.
pub(super) fn strip(call: &Call, failure: &mut Failure) {
    // The advice on when to retry holds for this call as well.
    let pushback = failure.metadata.remove(pushback::NAME);
    failure.metadata.clear();
    if let Some(pushback) = pushback {
        failure.metadata.insert(pushback::NAME, pushback);
    }
    failure.envelope.first_mut().meta.retain(|key, _| key != "request_id");

    let mut has_lost_a_path = false;
    for issue in failure.envelope.issues_mut().iter_mut().filter(|issue| !issue.path.is_empty()) {
        let is_stray = |input| call.api().schema().stray(input, &issue.path).is_some();
        if issue.url_path || call.input().is_none_or(is_stray) {
            issue.forget_place();
            has_lost_a_path = true;
        }
    }
    // These spell out the paths too.
    if has_lost_a_path {
        failure.message = None;
        let is_native = failure.foreign.is_none();
        failure.extras.retain(|detail| match kind::of(detail) {
            kind::BAD_REQUEST | kind::VIOLATIONS => false,
            kind::ERROR_INFO => !(is_native && copies::repeats_the_code(detail, &failure.envelope)),
            _ => true,
        });
        details::retain(failure.envelope.first_mut(), |name| name != kind::BAD_REQUEST);
    }
}
