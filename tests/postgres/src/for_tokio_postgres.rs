use tonic_issues::{Constraints, DatabaseFacts, Envelope};

pub fn explain(constraints: &Constraints, error: tokio_postgres::Error) -> Envelope {
    let Some(said) = error.as_db_error() else {
        return Envelope::internal(error);
    };
    let facts = DatabaseFacts::new(said.code().code())
        .constraint(said.constraint())
        .table(said.table())
        .column(said.column())
        .detail(said.detail());
    constraints.explain_facts(facts, error)
}
