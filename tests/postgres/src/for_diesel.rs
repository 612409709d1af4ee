use diesel::result::{DatabaseErrorKind, Error};
use tonic_issues::{Constraints, DatabaseFacts, Envelope, http};

pub fn explain(constraints: &Constraints, error: Error) -> Envelope {
    let (kind, said) = match &error {
        Error::DatabaseError(kind, said) => (kind, said),
        Error::NotFound => return http::NOT_FOUND.into(),
        _ => return Envelope::internal(error),
    };
    let sqlstate = match kind {
        DatabaseErrorKind::RestrictViolation => "23001",
        DatabaseErrorKind::NotNullViolation => "23502",
        DatabaseErrorKind::ForeignKeyViolation => "23503",
        DatabaseErrorKind::UniqueViolation => "23505",
        DatabaseErrorKind::CheckViolation => "23514",
        DatabaseErrorKind::ExclusionViolation => "23P01",
        DatabaseErrorKind::SerializationFailure => "40001",
        _ => "",
    };
    let facts = DatabaseFacts::new(sqlstate)
        .constraint(said.constraint_name())
        .table(said.table_name())
        .column(said.column_name())
        .detail(said.details());
    constraints.explain_facts(facts, error)
}
