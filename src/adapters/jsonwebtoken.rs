use jsonwebtoken::errors::{Error, ErrorKind};

use super::Adapt;
use crate::{Envelope, http};

/// A bad or expired token is `token_error`, with `meta.reason`. A fault in the server's own key or
/// settings is masked.
///
/// This is meant for the errors of decoding. Those of loading a key or of signing can look like a
/// bad token's, so give them to [`Envelope::internal`].
impl From<Error> for Envelope {
    fn from(error: Error) -> Self {
        let reason = match error.kind() {
            ErrorKind::ExpiredSignature => "expired",
            ErrorKind::ImmatureSignature => "not_yet_valid",
            // Which check failed is of more use to a forger than to a client.
            ErrorKind::InvalidToken
            | ErrorKind::InvalidSignature
            | ErrorKind::InvalidAlgorithm
            | ErrorKind::InvalidAlgorithmName
            | ErrorKind::InvalidIssuer
            | ErrorKind::InvalidAudience
            | ErrorKind::InvalidSubject
            | ErrorKind::MissingRequiredClaim(_)
            | ErrorKind::InvalidClaimFormat(_)
            | ErrorKind::Base64(_)
            | ErrorKind::Json(_)
            | ErrorKind::Utf8(_) => "invalid",
            _ => return Self::internal(error),
        };
        http::TOKEN_ERROR.meta("reason", reason).into()
    }
}

impl Adapt for Error {}
