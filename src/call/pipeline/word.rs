//! Words the issues that have no detail of their own, from the registry and then in the caller's
//! language, and shows the status's details as JSON.

use prost_types::Any;
use serde_json::Value;

use crate::{
    api::Api,
    call::context::Call,
    messages::Setting,
    model::{Envelope, Origin, Translation, text},
    status::{Failure, copies, details, kind},
};

pub(super) fn word(call: &Call, failure: &mut Failure) {
    let (api, layer) = (call.api(), failure.envelope.layer());
    let issues = failure.envelope.issues_mut().iter_mut();
    for issue in issues.filter(|issue| issue.default_detail && !issue.is_of_a_rule()) {
        let registered =
            api.codes().get(layer, &issue.code).and_then(|entry| entry.detail.as_ref());
        if let Some(detail) = registered.filter(|detail| **detail != issue.detail) {
            issue.detail = detail.clone().into();
        }
    }
    let setting = Setting {
        schema: api.schema(),
        input: call.input(),
        is_from_the_proxy: !api.settings().has_handlers
            && failure.envelope.origin() == Origin::HERE,
    };
    api.messages().word(setting, call.accept_language(), &mut failure.envelope);
    if api.schema().options.explains && failure.message.is_none() {
        failure.message = with_error_id(&failure.envelope);
    }
    if !failure.extras.is_empty() {
        let is_native = failure.foreign.is_none();
        let first = failure.envelope.first_mut();
        // A layer further in has put the detail into this language.
        let language = |detail| copies::language_of(detail, first).filter(|_| is_native);
        let languages: Vec<_> = failure.extras.iter().map(language).collect();
        let shown = failure.extras.iter().zip(&languages).filter(|(_, it)| it.is_none());
        details::show(first, shown.map(|(it, _)| it), |detail| to_json(api, detail));
        if let Some(language) = languages.into_iter().flatten().next() {
            first.translation.get_or_insert(Translation { language, english: None }.into());
        }
    }
}

/// The `grpc-message` of a masked failure. Many clients log nothing else of a status, and the id is
/// what leads to the cause.
fn with_error_id(envelope: &Envelope) -> Option<String> {
    let error_id = envelope.first().meta().get("error_id")?.as_str()?;
    Some(format!("{} (error id {})", envelope.summary(), text::one_line(error_id)))
}

fn to_json(api: &Api, detail: &Any) -> Option<Value> {
    match kind::of(detail) {
        // Whoever made the envelope has decided whether it already says what these do.
        kind::ERROR_INFO
        | kind::BAD_REQUEST
        | kind::VIOLATIONS
        | kind::DEBUG_INFO
        | kind::RETRY_INFO => None,
        _ => details::standard(detail).or_else(|| api.detail_to_json(detail)),
    }
}
