//! What comes out of an `anyhow::Error`, and what stays masked.

use anyhow::{Context, anyhow};
use serde_json::json;
use sqlx::{Connection, SqliteConnection};
use tonic::Status;
use tonic_issues::{Envelope, ResultExt, contract, domain, http};

use crate::{
    rules::schema,
    support::{brief, fail_with, logs::Logs, start},
};

/// The first issue, without the id of a masked error.
fn first(envelope: Envelope) -> String {
    assert!(!envelope.to_json().contains("secret"), "{envelope}");
    brief(&envelope)[0].split(" error_id").next().unwrap().to_owned()
}

fn answer(outcome: anyhow::Result<()>) -> String {
    first(outcome.or_issues().unwrap_err())
}

#[test]
fn a_code_an_issue_or_an_envelope_is_found_as_a_context() {
    assert_eq!(answer(None.context(http::NOT_FOUND)), "not_found");
    assert_eq!(answer(None.context(contract::FIELD_MISSING)), "field_missing");
    assert_eq!(answer(None.context(domain::REQUIRED)), "required");
    assert_eq!(answer(None.context(http::NOT_FOUND.at("id"))), "/id not_found");
    assert_eq!(answer(None.context(contract::FIELD_MISSING.at("id"))), "/id field_missing");
    assert_eq!(answer(None.with_context(|| domain::min(3).at("id"))), "/id min min=3");
    assert_eq!(answer(None.context(Envelope::from(http::GONE)).context("secret")), "gone");
    assert_eq!(first(None::<()>.context(http::GONE).or_issues_at("id").unwrap_err()), "/id gone");
}

#[test]
fn the_last_context_wins_but_not_over_an_issue_that_is_the_error() {
    assert_eq!(answer(None.context(http::GONE).context(domain::REQUIRED)), "required");
    assert_eq!(answer(None.context(domain::REQUIRED).context(http::GONE)), "gone");
    assert_eq!(answer(Err(sqlx::Error::RowNotFound).context(http::GONE)), "gone");
    assert_eq!(answer(Err(Status::not_found("secret")).context(http::GONE)), "gone");
    assert_eq!(answer(Err(domain::REQUIRED).context(http::GONE)), "required");
}

#[test]
fn the_error_under_a_context_is_logged_and_not_sent() {
    let logs = Logs::capture();
    for (code, level, name) in [
        (http::NOT_FOUND, "INFO", "not_found"),
        (http::SERVICE_UNAVAILABLE, "WARN", "service_unavailable"),
        (http::INTERNAL_SERVER_ERROR, "ERROR", "internal_server_error"),
    ] {
        assert_eq!(answer(Err(anyhow!("secret")).context(code)), name);
        let events = logs.take();
        assert_eq!(events.len(), 1, "{events:?}");
        assert_eq!(events[0]["level"], level);
        assert_eq!(events[0]["cause"], format!("{name}: secret"));
    }
}

#[tokio::test]
async fn a_status_keeps_its_code_and_its_message() {
    let fail = || {
        let outcome = Err::<(), _>(Status::not_found("No such order")).context("secret");
        outcome.or_issues().unwrap_err()
    };
    let client = start(&schema("", ""), fail_with(fail));
    let status = client.grpc("Call", json!({})).await.unwrap_err();
    assert_eq!((status.code(), status.message()), (tonic::Code::NotFound, "No such order"));

    let raised = Status::from(domain::min(3).at("id"));
    assert_eq!(answer(Err(raised.into())), "/id min min=3");
}

#[tokio::test]
async fn a_status_with_an_internal_text_is_masked_as_if_it_were_returned() {
    for (code, text) in [
        (tonic::Code::Internal, "secret"),
        (tonic::Code::Unknown, "secret"),
        (tonic::Code::DataLoss, "secret"),
        (tonic::Code::Unavailable, "secret: connection refused"),
    ] {
        for path in [None, Some("id")] {
            let fail = move || {
                let outcome = Err::<(), _>(Status::new(code, text)).context("loading");
                match path {
                    Some(path) => outcome.or_issues_at(path).unwrap_err(),
                    None => outcome.or_issues().unwrap_err(),
                }
            };
            let client = start(&schema("string id = 1;", ""), fail_with(fail));
            let status = client.grpc("Call", json!({})).await.unwrap_err();
            let sent =
                format!("{} {}", status.message(), String::from_utf8_lossy(status.details()));
            assert_eq!(status.code(), code);
            assert!(!sent.contains("secret"), "{code:?} at {path:?}: {sent}");
        }
    }
}

#[tokio::test]
async fn a_database_error_is_what_it_is_outside() {
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let tables = "CREATE TABLE secret (id INT UNIQUE); INSERT INTO secret VALUES (1)";
    sqlx::raw_sql(tables).execute(&mut db).await.unwrap();
    for (statement, alone, at_a_field) in [
        ("SELECT 1 WHERE false", "not_found", "/id not_found"),
        ("INSERT INTO secret VALUES (1)", "database_error", "/id unique"),
        ("SELECT * FROM nowhere", "internal_server_error", "internal_server_error"),
    ] {
        let mut run =
            async || sqlx::query(statement).fetch_one(&mut db).await.map(drop).context("secret");
        assert_eq!(answer(run().await), alone);
        assert_eq!(first(run().await.or_issues_at("id").unwrap_err()), at_a_field);
    }
    assert_eq!(answer(Err(sqlx::Error::PoolTimedOut.into())), "service_unavailable");
}

#[test]
fn an_error_that_may_be_the_servers_own_stays_masked() {
    #[derive(Debug, thiserror::Error)]
    enum StartError {
        #[error("no settings")]
        Settings(#[source] sqlx::Error),
        #[error("no key")]
        Key(#[source] Status),
    }
    let mut report = validator::ValidationErrors::new();
    report.add("secret", validator::ValidationError::new("url"));
    let token = jsonwebtoken::errors::ErrorKind::InvalidAlgorithm;

    for error in [
        anyhow::Error::from(StartError::Settings(sqlx::Error::RowNotFound)),
        anyhow::Error::from(StartError::Key(Status::not_found("secret"))),
        anyhow::Error::from(report),
        anyhow::Error::from(garde::Report::new()),
        anyhow::Error::from(jsonwebtoken::errors::Error::from(token)),
    ] {
        assert_eq!(answer(Err(error)), "internal_server_error");
    }
}
