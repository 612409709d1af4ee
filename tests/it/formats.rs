//! The flat format and RFC 9457.

use serde_json::{Value, json};
use tonic_issues::{Code, Envelope, Format, domain, http, path};

use crate::support::{Client, fail_with, fixtures, start, start_with};

fn flat(envelope: Envelope) -> Client {
    start_with(
        fixtures(),
        |api| api,
        |gateway| gateway.error_format(Format::Flat),
        fail_with(move || envelope.clone()),
    )
}

#[tokio::test]
async fn every_flat_code_is_reachable_with_its_status() {
    for (envelope, status, code, message) in [
        (Envelope::from(http::BAD_REQUEST), 400, "BAD_REQUEST", "Bad Request"),
        (http::CONTENT_TOO_LARGE.into(), 400, "BAD_REQUEST", "Content Too Large"),
        (http::DATABASE_ERROR.into(), 400, "DATABASE_ERROR", "Database Error"),
        (http::UNAUTHORIZED.into(), 401, "UNAUTHORIZED", "Unauthorized"),
        (http::TOKEN_ERROR.into(), 401, "TOKEN_ERROR", "Token Error"),
        (http::FORBIDDEN.into(), 403, "FORBIDDEN", "Forbidden"),
        (http::NOT_FOUND.into(), 404, "NOT_FOUND", "Not Found"),
        (http::CONFLICT.detail("Shipped").into(), 409, "CONFLICT", "Shipped"),
        (http::TOO_MANY_REQUESTS.into(), 429, "RATE_LIMIT", "Too Many Requests"),
        (Envelope::internal("secret"), 500, "INTERNAL_ERROR", "Internal Server Error"),
        (Code::domain("too_late").into(), 422, "TOO_LATE", "Too late"),
    ] {
        let answer = flat(envelope).get("/v1/items/a").await;
        let wanted =
            format!(r#"{{"success":false,"error":{{"code":"{code}","message":"{message}"}}}}"#);
        assert_eq!((answer.status, answer.text()), (status, &*wanted));
    }
}

#[tokio::test]
async fn contract_and_built_in_domain_issues_are_flat_validation_errors() {
    let client = flat(domain::gt(0).at(path!["doc", "co_authors", 1, "birth_year"]).into());
    let wanted = |message, detail| {
        format!(
            r#"{{"success":false,"error":{{"code":"VALIDATION_ERROR","message":"{message}","details":[{detail}]}}}}"#
        )
    };

    let answer = client.rest("POST /v1/items", "{}").await;
    let detail = r#"{"field":"doc.coAuthors.1.birthYear","message":"Too small"}"#;
    assert_eq!((answer.status, answer.text()), (400, &*wanted("Invalid request body", detail)));
    let answer = client.get("/v1/items/a?pageSize=101").await;
    assert_eq!(
        answer.text(),
        wanted("Invalid query parameters", r#"{"field":"pageSize","message":"Too large"}"#)
    );
}

#[tokio::test]
async fn a_caller_who_asks_for_problem_details_gets_the_issues_in_them() {
    let client = start(fixtures(), fail_with(|| domain::UNIQUE.at("name")));
    let answer = client
        .with("accept", "application/json, application/problem+json")
        .get("/v1/items/a")
        .await;
    assert_eq!((answer.status, answer.header("content-type")), (422, "application/problem+json"));
    assert_eq!(
        serde_json::from_str::<Value>(answer.text()).unwrap(),
        json!({
            "type": "about:blank", "title": "Unprocessable Entity", "status": 422, "detail": "/name: Already taken",
            "layer": "domain",
            "issues": [{"code": "unique", "detail": "Already taken", "path": ["name"], "pointer": "/name", "meta": {}}],
        })
    );
}

#[tokio::test]
async fn the_qualities_of_accept_choose_the_form() {
    let client = start(fixtures(), fail_with(|| domain::UNIQUE.at("name")));
    for (accept, wanted) in [
        ("application/problem+json;q=0", "application/json"),
        ("application/json, application/problem+json;q=0.1", "application/json"),
        ("application/problem+json;q=0.5, */*", "application/json"),
        ("application/problem+json;q=0.5, application/*", "application/json"),
        ("application/problem+json;q=0.5, application/json;q=0.4, */*", "application/problem+json"),
        ("application/problem+json;q=0.1, text/html", "application/problem+json"),
    ] {
        let answer = client.with("accept", accept).get("/v1/items/a").await;
        assert_eq!(answer.header("content-type"), wanted, "{accept}");
    }
}
