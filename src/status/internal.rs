//! Which texts of a status were not written for callers, and what callers get in their place.

use std::error::Error;

use http::{HeaderName, HeaderValue};
use tonic::{Code, Status};

use super::guess::is_from_the_network;
use crate::model::{
    Envelope, Http, NewIssue,
    cause::{self, Cause},
    http as codes,
};

/// Metadata by which `with_issues` tells the layer that the status was an internal error, though
/// it now has issues and perhaps another code. It has to travel as metadata, because tonic turns a stream's
/// failure into trailers before the layer sees it. The layer removes it.
pub(crate) const MARK: HeaderName = HeaderName::from_static("tonic-issues-internal");
pub(super) const MARK_VALUE: HeaderValue = HeaderValue::from_static("message");

/// Whether masking hides the text of this status, if it has no envelope.
pub(crate) fn has_internal_text(status: &Status) -> bool {
    match status.code() {
        Code::Ok | Code::Unknown | Code::Internal | Code::DataLoss => true,
        Code::Unavailable | Code::DeadlineExceeded | Code::Cancelled => {
            let message = status.message();
            !message.is_empty() && (status.source().is_some() || is_from_the_network(message))
        }
        _ => false,
    }
}

/// What takes the place of `envelope`, which was made of `status`. The text stays in its cause, for
/// the log. `None` if there is nothing to hide.
pub(crate) fn replacement(envelope: &Envelope, status: &Status) -> Option<Envelope> {
    if !has_internal_text(status) {
        return None;
    }
    let text = match status.source() {
        Some(source) => format!("{}: {}", status.message(), cause::chain(source)),
        None => status.message().to_owned(),
    };
    let mut masked = match envelope.grpc_code() {
        Code::Ok | Code::Unknown | Code::Internal | Code::DataLoss => Envelope::internal(text),
        // The message was recognised, as tonic's "Timeout expired" is, and is not in the envelope.
        _ if envelope.first().default_detail => return None,
        _ => {
            let code = codes::for_status(envelope.status_number()?);
            let mut plain = Envelope::from(NewIssue::<Http>::new(code));
            plain.set_cause(Cause::new(text, None));
            plain
        }
    };
    masked.set_grpc_code(envelope.grpc_code());
    masked.set_retry_after(envelope.retry_after());
    Some(masked)
}

impl Envelope {
    /// The envelope to send in this one's place, if this one was made of a status with an internal
    /// text. It is for where the status itself cannot go on to the layer.
    pub(crate) fn masked(&self) -> Option<Self> {
        let original = self.original().filter(|original| original.is_internal())?;
        replacement(self, original.status())
    }
}
