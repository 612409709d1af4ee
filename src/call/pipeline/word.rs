//! Words the issues that have no detail of their own: from the registry, then in the caller's language.

use crate::{call::context::Call, status::Failure};

pub(super) fn word(call: &Call, failure: &mut Failure) {
    let (api, layer) = (call.api(), failure.envelope.layer());
    for issue in failure.envelope.issues_mut().iter_mut().filter(|issue| issue.default_detail) {
        let registered =
            api.codes().get(layer, &issue.code).and_then(|entry| entry.detail.as_ref());
        if let Some(detail) = registered.filter(|detail| **detail != issue.detail) {
            issue.detail = detail.clone().into();
        }
    }
    if !api.translations().is_empty() {
        api.translations().apply(call.accept_language(), &mut failure.envelope);
    }
}
