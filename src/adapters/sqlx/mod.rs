//! A database's errors. Its own message goes to the log, and never to the caller.

mod violation;

use std::time::Duration;

use sqlx::Error;

use self::violation::Violation;
use super::Adapt;
use crate::{Envelope, NewIssue, Path, Segment, domain, http, model::cause};

/// Long enough for the transaction that won to commit.
const RETRY_DELAY: Duration = Duration::from_millis(100);

/// Says what each of a database's constraints means to a caller.
///
/// ```
/// use tonic_issues::{Constraints, domain};
///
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

impl Constraints {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a constraint its issue. `name` is the constraint's or the index's, or its columns, as
    /// in `users.email` or `users.team, users.email`. SQLite calls every foreign key `FOREIGN KEY`.
    pub fn with(mut self, name: impl Into<String>, issue: impl Into<Envelope>) -> Self {
        self.0.push((name.into(), issue.into()));
        self
    }

    /// The issue of the constraint that was broken. One that has none is the server's fault, and is
    /// masked. Any other error is treated as by [`or_issues`](crate::ResultExt::or_issues).
    pub fn explain(&self, error: Error) -> Envelope {
        let Some(violation) = Violation::of(&error) else {
            return error.into();
        };
        match self.0.iter().find(|(name, _)| violation.is_called(name)) {
            Some((_, issue)) => logged(&error, issue.clone()),
            None => Envelope::internal(error),
        }
    }
}

/// A broken constraint is `database_error` and no row is `not_found`. A transaction that lost to
/// another is `conflict`, and a database with no room is `service_unavailable`. The rest is masked.
impl From<Error> for Envelope {
    fn from(error: Error) -> Self {
        let state = error.as_database_error().and_then(|error| error.code());
        let issue = match (Violation::of(&error), &error, state.as_deref()) {
            (Some(it), ..) => http::DATABASE_ERROR.detail(it.detail).because(it.sentence),
            (_, Error::RowNotFound, _) => return http::NOT_FOUND.into(),
            // A serialization failure, a deadlock, and SQLite's stale snapshot.
            (.., Some("40001" | "40P01" | "517")) => http::CONFLICT.retry_after(RETRY_DELAY),
            // Too many connections, a server that is starting, and SQLite's busy file.
            (_, Error::PoolTimedOut | Error::PoolClosed, _)
            | (.., Some("53300" | "57P03" | "5")) => http::SERVICE_UNAVAILABLE.into(),
            _ => return Self::internal(error),
        };
        logged(&error, issue)
    }
}

impl Adapt for Error {
    fn adapt_at(self, path: Path) -> Envelope {
        match Violation::of(&self).map(|violation| place(&violation, path.clone())) {
            Some(Some(issue)) => logged(&self, issue),
            Some(None) => Envelope::internal(self),
            None if matches!(self, Self::RowNotFound) => Envelope::from(self).adapt_at(path),
            None => self.into(),
        }
    }
}

/// The issue, at the given field only if the database agrees. `None` where the server has left
/// another column empty.
fn place(violation: &Violation, given: Path) -> Option<NewIssue<crate::Domain>> {
    let Some((Segment::Key(field), record)) = given.segments().split_last() else {
        return (violation.code != domain::REQUIRED).then(|| violation.code.at(given));
    };
    let (name, record) = (words(field), Path::from(record.to_vec()));
    let holds = |text: &[String], part: &[String]| {
        !part.is_empty() && text.windows(part.len()).any(|it| it == part)
    };
    let is_alike = |text: &str| holds(&words(text), &name) || holds(&name, &words(text));
    let is_name = |text: &str| text.chars().all(|c| c.is_alphanumeric() || c == '_');

    let path = match &violation.columns[..] {
        columns if columns.iter().any(|column| words(column) == name) => given,
        _ if violation.code == domain::REQUIRED => return None,
        // Only the layer knows which fields the request has.
        [column] if is_name(column) => {
            let mut issue = violation.code.at(record.join(column));
            let inside = Path::from([field, column]);
            let alike = is_alike(column).then(|| field.into());
            issue.grounds().other_places = [inside].into_iter().chain(alike).collect();
            return Some(issue);
        }
        [] if holds(&words(violation.short_name()), &name) => given,
        columns if columns.iter().any(|column| is_alike(column)) => given,
        _ => record,
    };
    Some(violation.code.at(path))
}

/// The words of `unit_cents`, `unitCents` or `lower(email)`, in lower case.
fn words(text: &str) -> Vec<String> {
    let (mut spaced, mut was_lower) = (String::new(), false);
    for c in text.chars() {
        if c.is_uppercase() && was_lower {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase().map(|c| if c.is_alphanumeric() { c } else { ' ' }));
        was_lower = c.is_lowercase();
    }
    spaced.split_whitespace().map(Into::into).collect()
}

fn logged(error: &Error, issue: impl Into<Envelope>) -> Envelope {
    let (envelope, cause) = (issue.into(), cause::chain(error));
    let code = envelope.first().code();
    match envelope.status_number() {
        Some(500..) => tracing::warn!(target: "tonic_issues", code, cause, "database error"),
        _ => tracing::info!(target: "tonic_issues", code, cause, "database error"),
    }
    envelope
}
