use sqlx::error::{Error, ErrorKind};

use super::Adapt;
use crate::{Code, Domain, Envelope, Path, domain, http};

/// The code, the brief detail and the key of the sentence. The database's own message names tables
/// and values, so it is never used.
fn violation(error: &Error) -> Option<(Code<Domain>, &'static str, &'static str)> {
    Some(match error.as_database_error()?.kind() {
        ErrorKind::UniqueViolation => {
            (domain::UNIQUE, "A record with this value already exists", "database.unique")
        }
        ErrorKind::ForeignKeyViolation => (
            domain::ASSOCIATED,
            "A related record is missing or still in use",
            "database.foreign_key",
        ),
        ErrorKind::CheckViolation => (domain::INVALID, "A value is not allowed", "database.check"),
        ErrorKind::ExclusionViolation => {
            (domain::UNIQUE, "A record conflicts with this value", "database.exclusion")
        }
        ErrorKind::NotNullViolation => {
            (domain::REQUIRED, "A required value is missing", "database.not_null")
        }
        _ => return None,
    })
}

/// A broken constraint is `database_error`, no row is `not_found`, and the
/// rest is masked.
impl From<Error> for Envelope {
    fn from(error: Error) -> Self {
        match (violation(&error), error) {
            (Some((_, detail, sentence)), _) => {
                http::DATABASE_ERROR.detail(detail).because(sentence).into()
            }
            (None, Error::RowNotFound) => http::NOT_FOUND.into(),
            (None, other) => Self::internal(other),
        }
    }
}

impl Adapt for Error {
    fn adapt_at(self, path: Path) -> Envelope {
        match violation(&self) {
            Some((code, ..)) => code.at(path).into(),
            None => Envelope::from(self).adapt_at(path),
        }
    }
}
