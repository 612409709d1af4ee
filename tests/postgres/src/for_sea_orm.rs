use sea_orm::{DbErr, RuntimeErr, SqlxPostgresError};
use tonic_issues::{Constraints, DatabaseFacts, Envelope, http};

pub fn explain(constraints: &Constraints, error: DbErr) -> Envelope {
    let said = match &error {
        DbErr::Exec(RuntimeErr::SqlxError(cause)) | DbErr::Query(RuntimeErr::SqlxError(cause)) => {
            cause.as_database_error().and_then(|said| said.try_downcast_ref::<SqlxPostgresError>())
        }
        DbErr::RecordNotFound(_) => return http::NOT_FOUND.into(),
        _ => None,
    };
    let Some(said) = said else {
        return Envelope::internal(error);
    };
    let facts = DatabaseFacts::new(said.code())
        .constraint(said.constraint())
        .table(said.table())
        .column(said.column())
        .detail(said.detail());
    constraints.explain_facts(facts, error)
}
