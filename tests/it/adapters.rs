//! Other crates' real errors as envelopes.

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde_json::{Value, json};
use sqlx::{Connection, SqliteConnection};
use tonic_issues::{Envelope, ResultExt, http};

use crate::support::{Client, brief, fixtures, server::listen};

#[test]
fn a_validator_report_keeps_its_paths_and_echoes_no_value() {
    use validator::{Validate, ValidationError};

    fn weekday(_: &str) -> Result<(), ValidationError> {
        Err(ValidationError::new("not_a_weekday").with_message("We are closed".into()))
    }
    #[derive(Validate)]
    struct Line {
        #[validate(range(exclusive_min = 0, max = 9))]
        quantity: i32,
    }
    #[derive(Validate)]
    struct Order {
        #[validate(length(min = 8, max = 20))]
        password: String,
        #[validate(must_match(other = "password"))]
        again: String,
        #[validate(email)]
        email: String,
        #[validate(required)]
        name: Option<String>,
        #[validate(custom(function = "weekday"))]
        day: String,
        #[validate(nested)]
        lines: Vec<Line>,
    }
    let secret = || "secret".to_owned();
    let lines = [1, 0, 10].map(|quantity| Line { quantity }).into();
    let order = Order {
        password: secret(),
        again: secret() + "2",
        email: secret(),
        name: None,
        day: secret(),
        lines,
    };

    let envelope = order.validate().or_issues_at("order").unwrap_err();
    assert_eq!(
        brief(&envelope),
        [
            "/order/again confirmed",
            "/order/day not_a_weekday",
            "/order/email format format='email'",
            "/order/lines/1/quantity gt gt=0",
            "/order/lines/2/quantity lte lte=9",
            "/order/name required",
            "/order/password min min=8",
        ]
    );
    assert_eq!(envelope.by_code("not_a_weekday").next().unwrap().detail(), "We are closed");
    assert!(!envelope.to_json().contains("secret"));
}

#[test]
fn a_garde_report_keeps_its_paths_and_echoes_no_value() {
    use garde::Validate;

    #[derive(Validate)]
    struct Line {
        #[garde(range(min = 1, max = 9))]
        quantity: i32,
    }
    #[derive(Validate)]
    struct Order {
        #[garde(length(min = 8))]
        password: String,
        #[garde(matches(password))]
        again: String,
        #[garde(email, pattern("^x$"))]
        email: String,
        #[garde(required)]
        name: Option<String>,
        #[garde(custom(|_, _| garde::Result::Err(garde::Error::new("not_a_weekday"))))]
        day: String,
        #[garde(dive)]
        lines: Vec<Line>,
        #[garde(dive)]
        by_name: std::collections::BTreeMap<String, Line>,
    }
    let secret = || "secret".to_owned();
    let (lines, by_name) = (
        [1, 0].map(|quantity| Line { quantity }).into(),
        [("a.b".into(), Line { quantity: 10 })].into(),
    );
    let order = Order {
        password: secret(),
        again: secret() + "2",
        email: secret(),
        name: None,
        day: secret(),
        lines,
        by_name,
    };

    let envelope = order.validate().or_issues().unwrap_err();
    let mut lines = brief(&envelope);
    lines.sort();
    assert_eq!(
        lines,
        [
            "/again confirmed",
            "/by_name/a.b/quantity lte lte=9",
            "/day not_a_weekday",
            "/email format",
            "/email format format='email'",
            "/lines/1/quantity gte gte=1",
            "/name required",
            "/password min min=8",
        ]
    );
    assert!(!envelope.to_json().contains("secret"));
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
