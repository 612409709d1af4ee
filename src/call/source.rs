//! What a failure can start as, and what it ends as.

use http::{HeaderMap, response::Parts};
use tonic::{Code, Status};

use super::headers;
use crate::{
    model::{Envelope, cause::Cause, http as http_codes},
    status::{internal, pushback, trailer},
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

impl Source {
    /// Whether it says that the caller is not known, or not allowed.
    pub(super) fn is_about_auth(&self) -> bool {
        let code = match self {
            Self::Headers(fields, _) | Self::Trailers(fields, _) => {
                fields.get(headers::STATUS).map(|code| Code::from_bytes(code.as_bytes()))
            }
            Self::Http(answer) | Self::Route(answer, _) => {
                Some(http_codes::grpc_for(answer.status.as_u16()))
            }
            Self::Error(error) => match error.downcast_ref::<Status>() {
                Some(status) => Some(status.code()),
                None => Envelope::within(&**error).map(|envelope| envelope.grpc_code()),
            },
            Self::Envelope(_) | Self::NoStatus(_) | Self::Refused | Self::Item(_) => None,
        };
        matches!(code, Some(Code::Unauthenticated | Code::PermissionDenied))
    }

    /// What the handler and the layers further in have added to a status, without the status itself.
    pub(super) fn into_metadata(self) -> HeaderMap {
        let (Self::Headers(mut fields, _) | Self::Trailers(mut fields, _)) = self else {
            return HeaderMap::new();
        };
        headers::take_transport(&mut fields);
        let of_the_status = [headers::STATUS, headers::MESSAGE, headers::DETAILS, trailer::NAME];
        for name in of_the_status.into_iter().chain([pushback::NAME, internal::MARK]) {
            fields.remove(name);
        }
        *fields
    }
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
