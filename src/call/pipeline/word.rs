//! Words the issues that have no detail of their own, from the registry and then in the caller's
//! language, and shows the status's details as JSON.

use prost_types::Any;
use serde_json::Value;

use crate::{
    call::context::Call,
    protojson,
    schema::Schema,
    status::{Failure, details, kind},
};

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
    if !failure.extras.is_empty() {
        details::show(failure.envelope.first_mut(), &failure.extras, |detail| {
            to_json(api.schema(), detail)
        });
    }
}

fn to_json(schema: &Schema, detail: &Any) -> Option<Value> {
    match kind::of(detail) {
        // Whoever made the envelope has decided whether it already says what these do.
        kind::ERROR_INFO | kind::BAD_REQUEST | kind::VIOLATIONS | kind::DEBUG_INFO => None,
        _ => details::standard(detail).or_else(|| protojson::any_to_value(schema, detail)),
    }
}
