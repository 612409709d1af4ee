//! What a database says of a broken constraint. Drivers give only part of that as data, so the rest
//! is read from text, in this one file. It is tested against PostgreSQL and SQLite.

use super::DatabaseFacts;
use crate::{Code, Domain, domain};

/// SQLite enforces `ON DELETE RESTRICT` with a trigger, and so gives it the code of a user's own
/// trigger, 1811. Only the message tells them apart.
const SQLITE_FOREIGN_KEY: &str = "FOREIGN KEY constraint failed";

pub(crate) struct Violation {
    pub code: Code<Domain>,
    /// The brief detail. The database's own message names tables and values, so it is never used.
    pub detail: &'static str,
    pub sentence: &'static str,
    /// The name of the constraint or the index. For a check in SQLite, it may be the expression.
    pub name: Option<String>,
    pub table: String,
    /// Those that the database names.
    pub columns: Vec<String>,
}

impl Violation {
    pub fn of(facts: &DatabaseFacts, message: &str) -> Option<Self> {
        let sqlstate = if message == SQLITE_FOREIGN_KEY { "23503" } else { &facts.sqlstate };
        let (code, detail, sentence) = match sqlstate {
            "23505" => {
                (domain::UNIQUE, "A record with this value already exists", "database.unique")
            }
            // PostgreSQL 18 gives 23001 for a foreign key with `RESTRICT`.
            "23503" | "23001" => (
                domain::ASSOCIATED,
                "A related record is missing or still in use",
                "database.foreign_key",
            ),
            "23514" => (domain::INVALID, "A value is not allowed", "database.check"),
            "23P01" => (domain::UNIQUE, "A record conflicts with this value", "database.exclusion"),
            "23502" => (domain::REQUIRED, "A required value is missing", "database.not_null"),
            _ => return None,
        };
        // Only PostgreSQL gives these as data. The check of a domain has a name but no table.
        let (name, table, columns) = if facts.table.is_some() || facts.constraint.is_some() {
            let table = facts.table.clone().unwrap_or_default();
            (facts.constraint.clone(), table, postgres_columns(facts).unwrap_or_default())
        } else {
            sqlite(message).or_else(|| mysql(message)).unwrap_or_default()
        };
        Some(Self { code, detail, sentence, name, table, columns })
    }

    /// Its columns as SQLite writes them: `users.team, users.email`.
    pub fn column_list(&self) -> String {
        let columns = self.columns.iter().map(|column| format!("{}.{column}", self.table));
        columns.collect::<Vec<_>>().join(", ")
    }

    /// Whether an entry of `Constraints` is exactly its name or its list of columns.
    pub fn is_called(&self, entry: &str) -> bool {
        self.name.as_deref() == Some(entry) || (!entry.is_empty() && self.column_list() == entry)
    }

    /// Whether an entry means it, by a `*` or by its columns in another order or spacing.
    pub fn fits(&self, entry: &str) -> bool {
        if self.name.as_deref().is_some_and(|name| fits_pattern(name, entry)) {
            return true;
        }
        let mut listed = Vec::new();
        for part in entry.split(',') {
            match part.trim().split_once('.') {
                Some((table, column)) if fits_pattern(&self.table, table) => listed.push(column),
                _ => return false,
            }
        }
        let mut columns: Vec<&str> = self.columns.iter().map(String::as_str).collect();
        columns.sort_unstable();
        listed.sort_unstable();
        listed == columns
    }
}

/// Whether a name is the pattern, in which one `*` stands for any text.
fn fits_pattern(name: &str, pattern: &str) -> bool {
    match pattern.split_once('*') {
        // SQLite calls a check by its expression, and a `*` in that is a product.
        Some((start, end)) if is_identifier(start) && is_identifier(end) => {
            name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end))
        }
        _ => name == pattern,
    }
}

pub(crate) fn is_identifier(text: &str) -> bool {
    text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

/// The words of `unit_cents`, `unitCents` or `lower(email)`, in lower case.
pub(crate) fn words(text: &str) -> Vec<String> {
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

fn postgres_columns(facts: &DatabaseFacts) -> Option<Vec<String>> {
    match facts.sqlstate.as_str() {
        "23502" => Some(vec![facts.column.clone()?]),
        // A check's detail has only the values.
        "23514" => None,
        // `Key (team, email)=(…)`, in any language.
        _ => {
            let (before_values, _) = facts.detail.as_deref()?.split_once(")=(")?;
            let (_, list) = before_values.split_once('(')?;
            Some(list.split(", ").map(|column| column.replace('"', "")).collect())
        }
    }
}

type Named = (Option<String>, String, Vec<String>);

/// `UNIQUE constraint failed: users.team, users.email`, `… failed: index 'by_email'`,
/// `CHECK constraint failed: age > 0` or `FOREIGN KEY constraint failed`.
fn sqlite(message: &str) -> Option<Named> {
    let (kind, rest) = message.split_once(" constraint failed")?;
    let named = |name: &str| Some((Some(name.to_owned()), String::new(), Vec::new()));
    match (kind, rest.strip_prefix(": ")) {
        (_, None) => named(kind),
        ("CHECK", Some(name)) => named(name),
        (_, Some(list)) if list.starts_with("index '") => named(list.split('\'').nth(1)?),
        (_, Some(list)) => {
            let columns = list.split(", ").filter_map(|it| Some(it.split_once('.')?.1.to_owned()));
            Some((None, list.split_once('.')?.0.to_owned(), columns.collect()))
        }
    }
}

/// MySQL quotes the key, the check or the column last, and a foreign key after `CONSTRAINT`.
fn mysql(message: &str) -> Option<Named> {
    let name = match message.split_once(", CONSTRAINT `") {
        Some((_, rest)) if !message.starts_with("Duplicate") => rest.split('`').next()?,
        _ => message.rsplit('\'').nth(1)?,
    };
    let columns = message.starts_with("Column '").then(|| name.to_owned());
    Some((Some(name.to_owned()), String::new(), columns.into_iter().collect()))
}
