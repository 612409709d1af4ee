//! What a failure can start as, and what it ends as.

use http::{HeaderMap, response::Parts};
use tonic::Status;

use crate::{
    model::{Envelope, cause::Cause},
    status::Failure,
};

pub(crate) type BoxError = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug)]
pub(crate) enum Source {
    /// Raised by this crate: a timeout, a panic, a route that does not exist.
    Envelope(Envelope),
    /// An inner service or its response body gave an error.
    Error(BoxError),
    /// The headers of a trailers-only response, with the status that they were written from if that
    /// is still at hand.
    Headers(Box<HeaderMap>, Option<Status>),
    /// The trailers of a response, with the causes that were dropped as they were written.
    Trailers(Box<HeaderMap>, Vec<Cause>),
    /// A plain HTTP answer to a gRPC call, such as an auth layer's 401.
    Http(Box<Parts>),
    /// The answer of an ordinary HTTP route, and its text.
    Route(Box<Parts>, String),
    /// The handler reported success, though it was told that the request body had been refused.
    Rejected,
}

impl<T: Into<Envelope>> From<T> for Source {
    fn from(raised: T) -> Self {
        Self::Envelope(raised.into())
    }
}

/// A failure as the caller gets it: over REST the envelope, and else the status.
pub(crate) struct Finished {
    pub envelope: Envelope,
    pub status: Status,
}

/// Why the request body was refused.
pub(crate) struct Rejection {
    pub failure: Failure,
    /// What the reader of the body was told.
    pub status: Status,
}

impl Rejection {
    /// Whether the status is already what the caller is to get.
    pub fn is_final(&self) -> bool {
        self.failure.is_for_the_wire
    }
}
