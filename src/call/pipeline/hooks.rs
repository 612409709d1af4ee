//! Adds the request's id, and runs the user's `on_failure` hooks.

use crate::{
    api::FailedCall,
    call::{context::Call, panics},
    model::meta,
    status::Failure,
};

pub(super) fn hooks(call: &Call, failure: &mut Failure) {
    if let Some(id) = call.request_id() {
        meta::insert(&mut failure.envelope.first_mut().meta, "request_id", id);
    }
    let Some(headers) = call.observer().headers() else {
        return;
    };
    let method = call.method().map(|method| method.path.as_str());
    let mut failed = FailedCall {
        method,
        path: call.url_path(),
        headers,
        envelope: &mut failure.envelope,
        is_validate_only: call.protocol().is_validate_only,
    };
    for hook in &call.api().hooks().on_failure {
        panics::in_hook(|| hook(&mut failed));
    }
}
