//! The types of detail that mean something here.

use prost::Message;
use prost_types::Any;

pub(super) const URL_PREFIX: &str = "type.googleapis.com/";

pub const ENVELOPE: &str = "tonic_issues.v1.Envelope";
pub const ERROR_INFO: &str = "google.rpc.ErrorInfo";
pub const BAD_REQUEST: &str = "google.rpc.BadRequest";
pub const HELP: &str = "google.rpc.Help";
pub const LOCALIZED_MESSAGE: &str = "google.rpc.LocalizedMessage";
pub const RETRY_INFO: &str = "google.rpc.RetryInfo";
pub const REQUEST_INFO: &str = "google.rpc.RequestInfo";
pub const DEBUG_INFO: &str = "google.rpc.DebugInfo";
pub const VIOLATIONS: &str = "buf.validate.Violations";

/// The full name of the message in a detail.
pub fn of(detail: &Any) -> &str {
    detail.type_url.rsplit('/').next().unwrap_or_default()
}

/// Decodes the first detail of a type.
pub(super) fn find<M: Message + Default>(details: &[Any], name: &str) -> Option<M> {
    let detail = details.iter().find(|detail| of(detail) == name)?;
    M::decode(detail.value.as_slice()).ok()
}

pub(super) fn take<M: Message + Default>(details: &mut Vec<Any>, name: &str) -> Option<M> {
    let found = find(details, name);
    details.retain(|detail| of(detail) != name);
    found
}

pub(super) fn to_any(name: &str, value: Vec<u8>) -> Any {
    Any { type_url: [URL_PREFIX, name].concat(), value }
}
