//! The database errors that a caller may be told of.

use std::{error::Error, time::Duration};

use super::{DatabaseFacts, violation::Violation};
use crate::{Envelope, adapters::log_cause, http};

/// Long enough for the transaction that won to commit.
const RETRY_DELAY: Duration = Duration::from_millis(100);

pub(crate) enum DatabaseFailure {
    Violation(Violation),
    /// The transaction lost to another.
    Conflict,
    /// The database has no room for now.
    Unavailable,
    #[cfg(any(feature = "sqlx", feature = "sqlx-0_8"))]
    NoRow,
}

impl DatabaseFailure {
    /// `None` is an error that is to be masked.
    pub fn of(facts: &DatabaseFacts, message: &str) -> Option<Self> {
        match facts.sqlstate.as_str() {
            // A serialization failure, a deadlock, and SQLite's stale snapshot.
            "40001" | "40P01" | "517" => Some(Self::Conflict),
            // Too many connections, a server that is starting, and SQLite's busy file.
            "53300" | "57P03" | "5" => Some(Self::Unavailable),
            _ => Violation::of(facts, message).map(Self::Violation),
        }
    }

    /// The envelope when nothing says which field is at fault. `error` goes to the log.
    pub fn envelope(&self, error: &(dyn Error + 'static)) -> Envelope {
        let issue = match self {
            Self::Violation(violation) => {
                http::DATABASE_ERROR.detail(violation.detail).because(violation.sentence)
            }
            Self::Conflict => http::CONFLICT.retry_after(RETRY_DELAY),
            Self::Unavailable => http::SERVICE_UNAVAILABLE.into(),
            #[cfg(any(feature = "sqlx", feature = "sqlx-0_8"))]
            Self::NoRow => return http::NOT_FOUND.into(),
        };
        logged(issue.into(), error)
    }
}

/// Logs the database's own words, which the envelope does not have.
pub(crate) fn logged(envelope: Envelope, error: &(dyn Error + 'static)) -> Envelope {
    log_cause("database error", &envelope, error);
    envelope
}
