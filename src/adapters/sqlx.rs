use sqlx::error::{Error, ErrorKind};

use super::sealed::Adapt;
use crate::{Code, Domain, Envelope, Path, domain, http};

/// The database's own message names tables and values, so it is never used.
fn violation(error: &Error) -> Option<(Code<Domain>, &'static str)> {
    match error.as_database_error()?.kind() {
        ErrorKind::UniqueViolation => {
            Some((domain::UNIQUE, "A record with this value already exists"))
        }
        ErrorKind::ForeignKeyViolation => {
            Some((domain::ASSOCIATED, "A related record is missing or still in use"))
        }
        ErrorKind::CheckViolation => Some((domain::INVALID, "A value is not allowed")),
        ErrorKind::ExclusionViolation => {
            Some((domain::UNIQUE, "A record conflicts with this value"))
        }
        ErrorKind::NotNullViolation => Some((domain::REQUIRED, "A required value is missing")),
        _ => None,
    }
}

/// A broken constraint is `database_error`, no row is `not_found`, and the
/// rest is masked.
impl From<Error> for Envelope {
    fn from(error: Error) -> Self {
        match (violation(&error), error) {
            (Some((_, detail)), _) => http::DATABASE_ERROR.detail(detail).into(),
            (None, Error::RowNotFound) => http::NOT_FOUND.into(),
            (None, other) => Self::internal(other),
        }
    }
}

impl Adapt for Error {
    fn at(self, path: Path) -> Envelope {
        match violation(&self) {
            Some((code, _)) => code.at(path).into(),
            None => Envelope::from(self).at(path),
        }
    }
}
