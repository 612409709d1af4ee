//! What a database says of a broken constraint. sqlx gives only part of that as data, so the rest
//! is read from text, in this one file. It is tested against PostgreSQL and SQLite.

use sqlx::error::{DatabaseError, Error, ErrorKind};

use crate::{Code, Domain, domain};

pub(super) struct Violation {
    pub code: Code<Domain>,
    /// The brief detail. The database's own message names tables and values, so it is never used.
    pub detail: &'static str,
    pub sentence: &'static str,
    /// The name of the constraint or the index. For a check in SQLite, it may be the expression.
    pub name: Option<String>,
    table: String,
    /// Those that the database names.
    pub columns: Vec<String>,
}

impl Violation {
    pub fn of(error: &Error) -> Option<Self> {
        let error = error.as_database_error()?;
        let (code, detail, sentence) = match error.kind() {
            ErrorKind::UniqueViolation => {
                (domain::UNIQUE, "A record with this value already exists", "database.unique")
            }
            ErrorKind::ForeignKeyViolation => (
                domain::ASSOCIATED,
                "A related record is missing or still in use",
                "database.foreign_key",
            ),
            ErrorKind::CheckViolation => {
                (domain::INVALID, "A value is not allowed", "database.check")
            }
            ErrorKind::ExclusionViolation => {
                (domain::UNIQUE, "A record conflicts with this value", "database.exclusion")
            }
            ErrorKind::NotNullViolation => {
                (domain::REQUIRED, "A required value is missing", "database.not_null")
            }
            _ => return None,
        };
        let (name, table, columns) = match error.table() {
            Some(table) => (error.constraint().map(Into::into), table.into(), postgres(error)),
            None => sqlite(error.message()).or_else(|| mysql(error.message())).unwrap_or_default(),
        };
        Some(Self { code, detail, sentence, name, table, columns })
    }

    /// Its name, and its columns as SQLite writes them: `users.team, users.email`.
    pub fn is_called(&self, name: &str) -> bool {
        let columns = self.columns.iter().map(|column| format!("{}.{column}", self.table));
        self.name.as_deref() == Some(name)
            || (!name.is_empty() && columns.collect::<Vec<_>>().join(", ") == name)
    }

    /// The constraint's name, without the table's that PostgreSQL puts before it.
    pub fn short_name(&self) -> &str {
        let name = self.name.as_deref().unwrap_or_default();
        name.strip_prefix(&format!("{}_", self.table)).unwrap_or(name)
    }
}

/// The columns. Without its driver, the error's fields can only be had from `Debug`.
fn postgres(error: &dyn DatabaseError) -> Vec<String> {
    let shown = format!("{error:?}");
    // A quote within a field is escaped, so no value can pass for the start of one.
    let field = |name| Some(shown.split_once(&format!(", {name}: Some(\""))?.1);
    let column = || Some(field("column")?.split_once("\")")?.0);
    // `Key (team, email)=(…)`, in any language. A check's detail has only the values.
    let key = || Some(field("detail")?.split_once(")=(")?.0.split_once('(')?.1);
    let list = match error.kind() {
        ErrorKind::NotNullViolation => column(),
        ErrorKind::CheckViolation => None,
        _ => key(),
    };
    list.iter().flat_map(|list| list.split(", ")).map(|it| it.replace("\\\"", "")).collect()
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
