//! What a driver tells of a database's error.

/// What a database said of an error, for [`Constraints::explain_facts`](crate::Constraints::explain_facts).
///
/// Fill it from the error of a driver that has no feature here, such as tokio-postgres, diesel or
/// sea-orm. The setters are named after the fields of a PostgreSQL error. None of them is sent to
/// a caller.
#[derive(Debug, Clone)]
#[must_use]
pub struct DatabaseFacts {
    pub(super) sqlstate: String,
    pub(super) constraint: Option<String>,
    pub(super) table: Option<String>,
    pub(super) column: Option<String>,
    pub(super) detail: Option<String>,
}

impl DatabaseFacts {
    /// Starts from the error's SQLSTATE as PostgreSQL writes it, such as `23505` for a duplicate.
    pub fn new(sqlstate: impl Into<String>) -> Self {
        Self {
            sqlstate: sqlstate.into(),
            constraint: None,
            table: None,
            column: None,
            detail: None,
        }
    }

    /// Sets the name of the constraint or the index.
    pub fn constraint(mut self, name: Option<&str>) -> Self {
        self.constraint = name.map(str::to_owned);
        self
    }

    /// Sets the name of the table.
    pub fn table(mut self, name: Option<&str>) -> Self {
        self.table = name.map(str::to_owned);
        self
    }

    /// Sets the name of the column that may not be NULL.
    pub fn column(mut self, name: Option<&str>) -> Self {
        self.column = name.map(str::to_owned);
        self
    }

    /// Sets the detail, such as `Key (team, email)=(1, a@example.com) already exists.` It is the
    /// only place where PostgreSQL names the columns of a key.
    pub fn detail(mut self, text: Option<&str>) -> Self {
        self.detail = text.map(str::to_owned);
        self
    }
}
