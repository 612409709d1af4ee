//! A status from another service, which a handler has passed on with a bare `?`.

use crate::{
    call::context::Call,
    model::{Origin, Path},
    schema::{Known, Message, Schema, paths::Step},
    status::{Failure, copies, details, kind},
};

/// A proxy, and a handler that calls its own method, pass on a status whole.
pub(super) fn is_relayed(call: &Call, failure: &Failure) -> bool {
    let origin = failure.envelope.origin();
    origin != Origin::HERE
        && origin != Origin::of_method(call.name())
        && !call.api().settings().is_proxy
}

/// Removes what describes the other call.
pub(super) fn strip(call: &Call, failure: &mut Failure) {
    failure.metadata.clear();
    failure.envelope.first_mut().meta.retain(|key, _| key != "request_id");

    let mut has_lost_a_path = false;
    for issue in failure.envelope.issues_mut().iter_mut().filter(|issue| !issue.path.is_empty()) {
        if issue.url_path
            || !call.input().is_some_and(|input| has(call.api().schema(), input, &issue.path))
        {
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

/// Whether a request can have something at this path. A `Struct` and its like can hold any.
fn has(schema: &Schema, input: &Message, path: &Path) -> bool {
    let mut is_open = false;
    schema.steps(input, path).all(|step| match step {
        Step::Field(field) => {
            let held = schema.child(schema.element(field)).map(|message| message.known);
            is_open =
                matches!(held, Some(Known::Struct | Known::Value | Known::ListValue | Known::Any));
            true
        }
        Step::Unknown => is_open,
        _ => true,
    })
}
