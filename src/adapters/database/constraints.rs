//! The handler's list of what each constraint means.

use std::{collections::BTreeSet, error::Error};

use super::{
    DatabaseFacts,
    failure::{DatabaseFailure, logged},
    violation::{Violation, words},
};
use crate::Envelope;

/// Says what each of a database's constraints means to a caller.
///
/// ```
/// use tonic_issues::{Constraints, domain};
///
/// # #[cfg(feature = "sqlx")]
/// async fn sign_up(db: &sqlx::SqlitePool, email: &str) -> Result<(), tonic::Status> {
///     let constraints = Constraints::new().with("users.email", domain::UNIQUE.at("email"));
///     let insert = sqlx::query("INSERT INTO users (email) VALUES (?)").bind(email).execute(db);
///     insert.await.map_err(|error| constraints.explain(error))?;
///     Ok(())
/// }
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Constraints(Vec<(String, Envelope)>);

/// Implemented for the error of each version of sqlx whose feature is on.
#[diagnostic::on_unimplemented(
    message = "`Constraints::explain` does not take `{Self}`",
    note = "turn on the feature `sqlx` for sqlx 0.9 or `sqlx-0_8` for 0.8, and use `explain_facts` for any other driver"
)]
pub trait Explain {
    #[doc(hidden)]
    fn explain_by(self, constraints: &Constraints) -> Envelope;
}

impl Constraints {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a constraint its issue. `name` is the constraint's or the index's, or its columns in
    /// any order, as in `users.email` or `users.team, users.email`. SQLite calls every foreign key
    /// `FOREIGN KEY`.
    ///
    /// For a partitioned table PostgreSQL names the partition. One `*` stands for the part that
    /// varies, as in `events_*.serial` or `events_*_serial_key`.
    pub fn with(mut self, name: impl Into<String>, issue: impl Into<Envelope>) -> Self {
        self.0.push((name.into(), issue.into()));
        self
    }

    /// The issue of the constraint that a `sqlx::Error` says was broken. One that has none is the
    /// server's fault, and is masked. Any other error is treated as by
    /// [`or_issues`](crate::ResultExt::or_issues).
    ///
    /// It needs the feature `sqlx` for sqlx 0.9, or `sqlx-0_8`.
    #[cfg(any(feature = "sqlx-0_8", not(feature = "sqlx")))]
    pub fn explain(&self, error: impl Explain) -> Envelope {
        error.explain_by(self)
    }

    /// The issue of the constraint that was broken. One that has none is the server's fault, and is
    /// masked. Any other error is treated as by [`or_issues`](crate::ResultExt::or_issues).
    // With sqlx 0.9 alone the type is named, so that `constraints.explain(error.into())` compiles.
    #[cfg(all(feature = "sqlx", not(feature = "sqlx-0_8")))]
    pub fn explain(&self, error: sqlx::Error) -> Envelope {
        error.explain_by(self)
    }

    /// The same as [`explain`](Self::explain), for the error of any other driver. `error` goes to
    /// the log. Where the facts name no table and no constraint, its text is read as SQLite's or
    /// MySQL's message.
    ///
    /// ```
    /// use tonic_issues::{Constraints, DatabaseFacts, domain};
    ///
    /// let constraints = Constraints::new().with("users_email_key", domain::UNIQUE.at("email"));
    /// let facts = DatabaseFacts::new("23505").constraint(Some("users_email_key"));
    /// let envelope = constraints.explain_facts(facts, "duplicate key value");
    /// assert_eq!(envelope.to_string(), "domain: /email: Already taken (unique)");
    /// ```
    pub fn explain_facts(
        &self,
        facts: DatabaseFacts,
        error: impl Into<Box<dyn Error + Send + Sync>>,
    ) -> Envelope {
        let error = error.into();
        self.explain_failure(DatabaseFailure::of(&facts, &error.to_string()), error)
    }

    pub(crate) fn explain_failure(
        &self,
        failure: Option<DatabaseFailure>,
        error: Box<dyn Error + Send + Sync>,
    ) -> Envelope {
        match failure {
            Some(DatabaseFailure::Violation(violation)) => match self.issue_of(&violation) {
                Some(issue) => logged(issue.clone(), &*error),
                None => self.mask_unlisted(&violation, error),
            },
            Some(other) => other.envelope(&*error),
            None => Envelope::internal(error),
        }
    }

    /// An entry that is spelled as the database spells it wins over one that only fits.
    fn issue_of(&self, violation: &Violation) -> Option<&Envelope> {
        let exact = self.0.iter().find(|(entry, _)| violation.is_called(entry));
        let (_, issue) =
            exact.or_else(|| self.0.iter().find(|(entry, _)| violation.fits(entry)))?;
        Some(issue)
    }

    /// Masks a violation that has no entry, and logs the entry that may have been meant for it.
    fn mask_unlisted(
        &self,
        violation: &Violation,
        error: Box<dyn Error + Send + Sync>,
    ) -> Envelope {
        let envelope = Envelope::internal(error);
        tracing::warn!(
            target: "tonic_issues",
            error_id = envelope.cause().and_then(|cause| cause.error_id()),
            constraint = violation.name.as_deref(),
            columns = violation.column_list(),
            nearest_entry = self.nearest_entry(violation),
            "no entry of Constraints matches the broken constraint"
        );
        envelope
    }

    /// The entry that shares most words with the constraint's name, table and columns.
    fn nearest_entry(&self, violation: &Violation) -> Option<&str> {
        let name = violation.name.as_deref().unwrap_or_default();
        let known = BTreeSet::from_iter(words(&format!("{name} {}", violation.column_list())));
        let mut nearest = None;
        let mut most_shared = 0;
        for (entry, _) in &self.0 {
            let shared = known.intersection(&BTreeSet::from_iter(words(entry))).count();
            if shared > most_shared {
                most_shared = shared;
                nearest = Some(entry.as_str());
            }
        }
        nearest
    }
}
