//! Which field a database's error is about, for `or_issues_at`.

use std::error::Error;

use super::{
    failure::{DatabaseFailure, logged},
    violation::{Violation, is_identifier, words},
};
use crate::{Domain, Envelope, NewIssue, Path, Segment, domain, http};

impl DatabaseFailure {
    /// The envelope when the handler blames a field. `None` is an error that is to be masked.
    pub fn envelope_at(&self, error: &(dyn Error + 'static), path: Path) -> Option<Envelope> {
        match self {
            Self::Violation(violation) => Some(logged(place(violation, path)?.into(), error)),
            Self::NoRow => Some(http::NOT_FOUND.at(path).into()),
            Self::Conflict | Self::Unavailable => Some(self.envelope(error)),
        }
    }
}

/// The issue, at the given field only if the database agrees. `None` where the server has left
/// another column empty.
fn place(violation: &Violation, given: Path) -> Option<NewIssue<Domain>> {
    let Some((Segment::Key(field), record)) = given.segments().split_last() else {
        return (violation.code != domain::REQUIRED).then(|| violation.code.at(given));
    };
    let (name, record) = (words(field), Path::from(record.to_vec()));
    let holds = |text: &[String], part: &[String]| {
        !part.is_empty() && text.windows(part.len()).any(|window| window == part)
    };
    let is_alike = |text: &str| holds(&words(text), &name) || holds(&name, &words(text));

    let path = match &violation.columns[..] {
        columns if columns.iter().any(|column| words(column) == name) => given,
        _ if violation.code == domain::REQUIRED => return None,
        // Only the layer knows which fields the request has.
        [column] if is_identifier(column) => {
            let mut issue = violation.code.at(record.join(column));
            let inside = Path::from([field, column]);
            let alike = is_alike(column).then(|| field.into());
            issue.grounds().other_places = [inside].into_iter().chain(alike).collect();
            return Some(issue);
        }
        [] if holds(&words(short_name(violation)), &name) => given,
        columns if columns.iter().any(|column| is_alike(column)) => given,
        _ => record,
    };
    Some(violation.code.at(path))
}

/// The constraint's name, without the table's that PostgreSQL puts before it.
fn short_name(violation: &Violation) -> &str {
    let name = violation.name.as_deref().unwrap_or_default();
    name.strip_prefix(&format!("{}_", violation.table)).unwrap_or(name)
}
