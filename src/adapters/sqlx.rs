//! The errors of sqlx, read into the facts that any driver can give.

use std::error::Error;

use super::{
    Adapt,
    database::{Constraints, DatabaseFacts, DatabaseFailure, Explain},
};
use crate::{Envelope, Path};

/// The error of some version of sqlx.
pub(super) trait SqlxError: Error + Send + Sync + 'static {
    /// `None` is an error that is to be masked.
    fn failure(&self) -> Option<DatabaseFailure>;
}

macro_rules! adapt_version {
    ($sqlx:ident) => {
        impl SqlxError for $sqlx::Error {
            fn failure(&self) -> Option<DatabaseFailure> {
                use $sqlx::error::ErrorKind;

                let error = match self {
                    Self::Database(error) => error,
                    Self::RowNotFound => return Some(DatabaseFailure::NoRow),
                    Self::PoolTimedOut | Self::PoolClosed => {
                        return Some(DatabaseFailure::Unavailable);
                    }
                    _ => return None,
                };
                // SQLite and MySQL have codes of their own for these, which sqlx knows.
                let sqlstate = match error.kind() {
                    ErrorKind::UniqueViolation => "23505".into(),
                    ErrorKind::ForeignKeyViolation => "23503".into(),
                    ErrorKind::CheckViolation => "23514".into(),
                    ErrorKind::NotNullViolation => "23502".into(),
                    _ => error.code()?,
                };
                let shown = format!("{error:?}");
                let facts = DatabaseFacts::new(sqlstate)
                    .constraint(error.constraint())
                    .table(error.table())
                    .column(postgres_field(&shown, "column").as_deref())
                    .detail(postgres_field(&shown, "detail").as_deref());
                DatabaseFailure::of(&facts, error.message())
            }
        }

        /// A broken constraint is `database_error` and no row is `not_found`. A transaction that
        /// lost to another is `conflict`, and a database with no room is `service_unavailable`.
        /// The rest is masked.
        impl From<$sqlx::Error> for Envelope {
            fn from(error: $sqlx::Error) -> Self {
                match error.failure() {
                    Some(failure) => failure.envelope(&error),
                    None => Self::internal(error),
                }
            }
        }

        impl Adapt for $sqlx::Error {
            fn adapt_at(self, path: Path) -> Envelope {
                let placed = self.failure().and_then(|failure| failure.envelope_at(&self, path));
                placed.unwrap_or_else(|| Envelope::internal(self))
            }
        }

        impl Explain for $sqlx::Error {
            fn explain_by(self, constraints: &Constraints) -> Envelope {
                constraints.explain_failure(self.failure(), self.into())
            }
        }
    };
}

#[cfg(feature = "sqlx")]
adapt_version!(sqlx);
#[cfg(feature = "sqlx-0_8")]
adapt_version!(sqlx_core_0_8);

/// A field of a PostgreSQL error, from the error's `Debug` output. The only other way to it is
/// through sqlx's PostgreSQL driver, which users of other databases would then have to build.
fn postgres_field(shown: &str, name: &str) -> Option<String> {
    // A quote within a field is escaped, so no value can pass for the start of one.
    let (_, rest) = shown.split_once(&format!(", {name}: Some(\""))?;
    let mut characters = rest.chars();
    let mut value = String::new();
    loop {
        match characters.next()? {
            '"' => return Some(value),
            '\\' => value.push(characters.next()?),
            character => value.push(character),
        }
    }
}
