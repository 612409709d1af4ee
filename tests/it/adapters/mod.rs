//! Other crates' real errors as envelopes.

mod inside_anyhow;
mod reports;
mod unknown_errors;

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde_json::{Value, json};
use sqlx::{Connection, SqliteConnection};
use tonic_issues::{Envelope, ResultExt, StatusExt, http};

use crate::{
    rules::schema,
    support::{Client, brief, fail_with, fixtures, server::listen, start_with},
};

#[tokio::test]
async fn a_length_from_garde_is_explained_without_a_unit() {
    use garde::Validate;

    #[derive(Validate)]
    struct Names {
        #[garde(length(max = 5))]
        in_bytes: &'static str,
        #[garde(length(chars, min = 5))]
        in_characters: &'static str,
    }
    // Three characters, and six bytes.
    let fail =
        || Names { in_bytes: "åäö", in_characters: "åäö" }.validate().or_issues().unwrap_err();
    let set = schema("string in_bytes = 1; string in_characters = 2;", "");
    let client = start_with(&set, |api| api.explain(true), |gateway| gateway, fail_with(fail));

    let envelope = client.grpc("Call", json!({})).await.unwrap_err().issues();
    let details: Vec<_> = envelope.iter().map(|issue| issue.detail()).collect();
    assert_eq!(details, ["Must have a length of at most 5", "Must have a length of at least 5"]);
}

#[tokio::test]
async fn no_row_is_not_found_and_a_bad_query_is_masked() {
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    for (statement, wanted) in [
        ("SELECT 1 WHERE false", "/id not_found"),
        ("SELECT secret FROM nowhere", "internal_server_error error_id="),
    ] {
        let outcome = sqlx::query(statement).fetch_one(&mut db).await.map(drop);
        let envelope = outcome.or_issues_at("id").unwrap_err();
        assert!(brief(&envelope)[0].starts_with(wanted), "{envelope}");
        assert!(!envelope.to_json().contains("secret"));
    }
}

#[test]
fn a_bad_token_is_the_callers_fault_and_a_bad_key_is_the_servers() {
    let sign = |key: &[u8], exp: u64| {
        jsonwebtoken::encode(
            &Header::default(),
            &json!({"exp": exp}),
            &EncodingKey::from_secret(key).unwrap(),
        )
        .unwrap()
    };
    let verify = |token: &str, key: &DecodingKey, algorithm| {
        brief(
            &jsonwebtoken::decode::<Value>(token, key, &Validation::new(algorithm))
                .or_issues()
                .unwrap_err(),
        )
        .remove(0)
    };
    let (key, later) = (DecodingKey::from_secret(&[1; 32]).unwrap(), 99_999_999_999);

    assert_eq!(verify(&sign(&[1; 32], 1), &key, Algorithm::HS256), "token_error reason='expired'");
    for token in [&*sign(&[2; 32], later), "", "a.b.c", "e30.e30.e30"] {
        assert_eq!(
            verify(token, &key, Algorithm::HS256),
            "token_error reason='invalid'",
            "{token}"
        );
    }
    let claims = json!({"exp": later, "nbf": "soon"});
    let secret = EncodingKey::from_secret(&[1; 32]).unwrap();
    let token = jsonwebtoken::encode(&Header::default(), &claims, &secret).unwrap();
    let mut validation = Validation::new(Algorithm::HS256);
    validation.validate_nbf = true;
    let error = jsonwebtoken::decode::<Value>(token, &key, &validation).unwrap_err();
    assert!(matches!(error.kind(), jsonwebtoken::errors::ErrorKind::InvalidClaimFormat(_)));
    assert_eq!(brief(&error.into()), ["token_error reason='invalid'"]);

    let loaded = DecodingKey::from_rsa_pem(b"not a key").or_issues().map(drop);
    assert!(loaded.unwrap_err().has(http::INTERNAL_SERVER_ERROR));
}

#[tokio::test]
async fn an_envelope_is_an_axum_response() {
    let busy = async || {
        Err::<(), Envelope>(
            http::TOO_MANY_REQUESTS.retry_after(std::time::Duration::from_secs(2)).into(),
        )
    };
    let (address, incoming) = listen();
    let router = axum::Router::new().route("/", axum::routing::get(busy));
    tokio::spawn(
        tonic::transport::Server::builder()
            .accept_http1(true)
            .serve_with_incoming(router, incoming),
    );

    let answer = Client::new(address, fixtures()).get("/").await;
    assert_eq!(
        (answer.outcome(), answer.header("retry-after")),
        ((429, "too_many_requests".into()), "2")
    );
}
