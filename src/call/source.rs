//! What a failure can start as, and what it ends as.

use http::{HeaderMap, response::Parts};
use tonic::Status;

use super::headers;
use crate::{
    model::{Envelope, cause::Cause},
    status::trailer,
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
    /// A response ended with no status, and with these trailers if it had any.
    NoStatus(Option<Box<HeaderMap>>),
    /// The handler reported success, though it was told that the request body had been refused.
    Refused,
    /// What a handler gave to `embed`.
    Item(Status),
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
    /// The status is the one that came, with at most the envelope's trailer added.
    pub is_untouched: bool,
}

impl Finished {
    /// Writes the status into headers or trailers. `original` holds the fields that it was read from.
    /// An untouched status is sent as those, which keeps even their spelling.
    pub fn write(&self, original: Option<HeaderMap>, fields: &mut HeaderMap) {
        match original {
            Some(original) if self.is_untouched => {
                *fields = original;
                if let Some(envelope) = self.status.metadata().as_ref().get(trailer::NAME) {
                    fields.insert(trailer::NAME, envelope.clone());
                }
            }
            _ => headers::write(&self.status, fields),
        }
    }
}
