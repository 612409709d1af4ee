//! An error from reading a request body, which is no fault of the server's.

use std::error::Error;

use http_body_util::LengthLimitError;
use tonic::{Code, Status};

use crate::{
    model::{Envelope, http as codes},
    status::{Failure, StatusExt, trailer},
};

/// Whether the gateway or a layer further out wrote this status for the caller.
pub(crate) fn is_deliberate(error: &Status) -> bool {
    let is_vague = matches!(error.code(), Code::Unknown | Code::Internal | Code::Cancelled);
    let has_trailer = error.metadata().as_ref().contains_key(trailer::NAME);
    Failure::is_source_of(error)
        || !error.details().is_empty()
        || has_trailer
        || (error.source().is_none() && !is_vague)
}

/// Never CANCELLED, which tonic would take for the clean end of a stream.
pub(crate) fn envelope(error: &Status) -> Envelope {
    let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
    match error.issues() {
        timeout if timeout.has(codes::REQUEST_TIMEOUT) => timeout,
        _ if causes.any(|cause| cause.is::<LengthLimitError>()) => codes::CONTENT_TOO_LARGE.into(),
        _ => codes::BAD_REQUEST
            .detail("The request body broke off before its end")
            .because("body.unfinished")
            .into(),
    }
}
