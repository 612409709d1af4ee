//! The `google.rpc` details that repeat an envelope for clients that have never heard of it.

use prost::Message;
use prost_types::Any;
use tonic_types::pb::{self as rpc, bad_request::FieldViolation};

use super::kind::{self, to_any};
use crate::model::{Envelope, Issue, Layer, Path};

/// Marks an `ErrorInfo` as a copy, which is made anew whenever the envelope changes.
const DOMAIN: &str = "tonic-issues";

pub(super) fn error_info(envelope: &Envelope) -> Any {
    let info = rpc::ErrorInfo {
        reason: envelope.first().code.to_ascii_uppercase(),
        domain: DOMAIN.to_owned(),
        metadata: Default::default(),
    };
    to_any(kind::ERROR_INFO, info.encode_to_vec())
}

pub(super) fn bad_request(envelope: &Envelope, name: &dyn Fn(&Path) -> String) -> Option<Any> {
    let violation = |issue: &Issue| FieldViolation {
        field: name(&issue.path),
        description: issue.detail.to_string(),
        reason: issue.code.to_ascii_uppercase(),
        localized_message: None,
    };
    (envelope.layer() != Layer::Http).then(|| {
        let field_violations = envelope.iter().map(violation).collect();
        to_any(kind::BAD_REQUEST, rpc::BadRequest { field_violations }.encode_to_vec())
    })
}

pub(super) fn retry_info(envelope: &Envelope) -> Option<Any> {
    let delay = envelope.retry_after()?;
    let retry_delay = Some(prost_types::Duration {
        seconds: i64::try_from(delay.as_secs()).unwrap_or(i64::MAX),
        nanos: i32::try_from(delay.subsec_nanos()).unwrap_or_default(),
    });
    Some(to_any(kind::RETRY_INFO, rpc::RetryInfo { retry_delay }.encode_to_vec()))
}

/// Whether the detail was made here from this envelope, and not attached by a handler.
pub(crate) fn is_copy(detail: &Any, envelope: &Envelope) -> bool {
    let bytes = detail.value.as_slice();
    match kind::of(detail) {
        kind::ERROR_INFO => rpc::ErrorInfo::decode(bytes).is_ok_and(|info| info.domain == DOMAIN),
        kind::BAD_REQUEST => rpc::BadRequest::decode(bytes).is_ok_and(|request| {
            let violations = request.field_violations;
            violations.len() == envelope.iter().len()
                && violations.iter().zip(envelope).all(|(violation, issue)| {
                    violation.description == issue.detail
                        && violation.reason.eq_ignore_ascii_case(&issue.code)
                })
        }),
        _ => false,
    }
}
