use super::Adapt;
use crate::{Envelope, http};

macro_rules! adapt_version {
    ($jsonwebtoken:ident) => {
        /// A bad or expired token is `token_error`, with `meta.reason`. A fault in the server's own
        /// key or settings is masked.
        ///
        /// This is meant for the errors of decoding. Those of loading a key or of signing can look
        /// like a bad token's, so give them to [`Envelope::internal`].
        impl From<$jsonwebtoken::errors::Error> for Envelope {
            fn from(error: $jsonwebtoken::errors::Error) -> Self {
                use $jsonwebtoken::errors::ErrorKind;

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
                    | ErrorKind::Base64(_)
                    | ErrorKind::Json(_)
                    | ErrorKind::Utf8(_) => "invalid",
                    // This variant came in the middle of version 10, so code that names it would
                    // not compile with the releases before.
                    kind if format!("{kind:?}").starts_with("InvalidClaimFormat(") => "invalid",
                    _ => return Self::internal(error),
                };
                http::TOKEN_ERROR.meta("reason", reason).into()
            }
        }

        impl Adapt for $jsonwebtoken::errors::Error {}
    };
}

#[cfg(feature = "jsonwebtoken")]
adapt_version!(jsonwebtoken);
#[cfg(feature = "jsonwebtoken-9")]
adapt_version!(jsonwebtoken_9);
#[cfg(feature = "jsonwebtoken-10")]
adapt_version!(jsonwebtoken_10);
#[cfg(feature = "jsonwebtoken-11")]
adapt_version!(jsonwebtoken_11);
