use std::time::Duration;

use anyhow::Context;
use serde_json::json;
use tonic::Status;
use tonic_issues::{Envelope, IntoEnvelope, Path, ResultExt, StatusExt, domain, http, path};

use crate::{
    rules::schema,
    support::{Client, brief, fail_with, fixtures, logs::Logs, serve, start},
};

#[derive(Debug, thiserror::Error, IntoEnvelope)]
#[issue(into_response)]
enum StockError {
    #[error("secret")]
    #[issue(code = domain::lte(*left), at = "quantity")]
    Short { left: u32 },
    #[error(transparent)]
    #[issue(transparent)]
    Other(#[from] anyhow::Error),
}

fn gathered(errors: impl IntoIterator<Item = Envelope>) -> Envelope {
    Envelope::gather(errors.into_iter().map(Err::<(), _>)).unwrap_err()
}

#[test]
fn a_path_is_made_of_any_string_or_array() {
    let key = String::from("a");
    for path in [Path::from(&key), Path::from(key), Path::from(["a"]), Path::from(&path!["a"])] {
        assert_eq!(path.pointer(), "/a");
    }
    assert_eq!(brief(&domain::REQUIRED.at(["a", "b"]).into()), ["/a/b required"]);
}

#[test]
fn errors_of_several_sources_are_one_answer_under_their_prefixes() {
    use validator::Validate;

    #[derive(Validate)]
    struct Address {
        #[validate(length(min = 2))]
        city: String,
    }
    let all = Envelope::gather([
        Err(StockError::Short { left: 3 }).or_issues_at(path!["lines", 1]),
        Ok(()),
        Address { city: "X".into() }.validate().or_issues_at("address"),
        Err(domain::REQUIRED.retry_after(Duration::from_secs(2))).or_issues_at("note"),
    ]);
    let all = all.unwrap_err();
    assert_eq!(
        brief(&all),
        ["/lines/1/quantity lte lte=3", "/address/city min min=2", "/note required"]
    );
    // To wait would mend only one of them.
    assert_eq!(all.retry_after(), None);
    let busy = |seconds| http::TOO_MANY_REQUESTS.retry_after(Duration::from_secs(seconds)).into();
    assert_eq!(gathered([busy(2), busy(5)]).retry_after(), Some(Duration::from_secs(5)));
    assert_eq!(Envelope::gather([Ok::<_, StockError>(1), Ok(2)]).unwrap(), [1, 2]);
}

#[test]
fn the_highest_layer_is_told_of_in_whatever_order_they_come() {
    let contract = r#"{"layer":"contract","issues":[{"code":"field_missing","detail":""}]}"#;
    let ranked: [Envelope; 4] = [
        http::SERVICE_UNAVAILABLE.into(),
        http::CONFLICT.into(),
        serde_json::from_str(contract).unwrap(),
        domain::REQUIRED.into(),
    ];
    for (at, higher) in ranked.iter().enumerate() {
        for lower in &ranked[at + 1..] {
            assert_eq!(&gathered([higher.clone(), lower.clone()]), higher);
            assert_eq!(&gathered([lower.clone(), higher.clone()]), higher);
        }
    }
    let both = gathered([http::GONE.into(), http::CONFLICT.into()]);
    assert_eq!((both.http_status().unwrap().as_u16(), both.iter().len()), (410, 2));
}

#[test]
fn of_two_internal_errors_each_is_logged() {
    let logs = Logs::capture();
    assert_eq!(gathered(["first", "second"].map(Envelope::internal)).iter().len(), 1);
    let causes: Vec<_> = logs.take().iter().map(|event| event["cause"].clone()).collect();
    assert_eq!(causes, ["second", "first"]);
}

#[test]
fn an_envelope_an_issue_and_a_code_cross_anyhow_whole() {
    fn raise(how: u8) -> anyhow::Result<()> {
        match how {
            0 => Err(Envelope::from(domain::min(3).at("name")))?,
            1 => Err(domain::min(3).at("name")).context("secret")?,
            2 => Err(http::GONE).context("secret").context("more")?,
            3 => Err(StockError::Short { left: 3 }).or_issues()?,
            _ => anyhow::bail!("secret"),
        }
    }
    let wanted = ["/name min min=3", "/name min min=3", "gone", "/quantity lte", "internal_server"];
    for (how, wanted) in (0..).zip(wanted) {
        let derived = StockError::from(raise(how).unwrap_err());
        for envelope in [raise(how).or_issues().unwrap_err(), Status::from(derived).issues()] {
            assert!(brief(&envelope)[0].starts_with(wanted), "{envelope}");
            assert!(!envelope.to_json().contains("secret"));
        }
    }
}

#[tokio::test]
async fn the_layer_finds_an_envelope_among_the_sources_of_a_status() {
    let fail = || Status::from_error(anyhow::Error::from(http::GONE).context("secret").into());
    let client = start(&schema("", ""), fail_with(fail));
    let status = client.grpc("Call", json!({})).await.unwrap_err();
    assert_eq!((brief(&status.issues()), status.message()), (vec!["gone".into()], "Gone"));
}

#[tokio::test]
async fn an_axum_handler_returns_a_derived_error() {
    let handler = async || Err::<(), _>(StockError::Short { left: 3 });
    let router = axum::Router::new().route("/", axum::routing::get(handler));
    let answer = Client::new(serve(router), fixtures()).get("/").await;
    assert_eq!((answer.status, answer.brief()), (422, vec!["/quantity lte lte=3".into()]));
}
