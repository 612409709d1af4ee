//! The details that a handler has put into its status.

use prost::Message;
use prost_types::Any;
use serde_json::{Value, json};
use tonic::{Code, Status};
use tonic_issues::{DomainIssues, StatusExt, domain, http, path};
use tonic_types::{ErrorDetails, StatusExt as _, pb};

use crate::{
    status::detail_types,
    support::{Answer, client::field, fail_with, fixtures, start, start_with},
};

async fn fail(status: Status) -> (Answer, Status) {
    start(fixtures(), fail_with(move || status.clone()))
        .both("POST /v1/items", "", "Create", json!({}))
        .await
}

fn shown(answer: &Answer) -> Value {
    answer.envelope().first().meta().get("details").cloned().unwrap_or_default()
}

fn url(name: &str) -> String {
    format!("type.googleapis.com/{name}")
}

#[tokio::test]
async fn the_applications_own_bytes_reach_grpc_callers_untouched() {
    // The last two decode as a google.rpc.Status, and are none.
    for bytes in [b"\xffours".to_vec(), field(9, b"ours"), vec![8, 42]] {
        let (answer, status) =
            fail(Status::with_details(Code::NotFound, "gone", bytes.clone().into())).await;
        assert_eq!((status.message(), status.details()), ("gone", &*bytes));
        assert_eq!((answer.status, answer.detail()), (404, "gone".into()));
    }
}

#[tokio::test]
async fn a_masked_failure_keeps_only_its_retry_delay_and_request_info() {
    let mut details =
        ErrorDetails::with_error_info("DB", "shop", [("dsn".into(), "secret".into())]);
    details
        .add_help_link("secret", "secret")
        .set_request_info("r1", "")
        .set_retry_info(Some(std::time::Duration::from_secs(1)));
    for status in [
        Status::with_error_details(Code::Internal, "secret", details.clone()),
        Status::with_error_details(
            Code::Unavailable,
            "getaddrinfo ENOTFOUND secret.prod.internal",
            details,
        ),
    ] {
        let client = start(fixtures(), fail_with(move || status.clone()));
        let (answer, status) =
            (client.get("/v1/items/a").await, client.grpc("Create", json!({})).await.unwrap_err());
        assert_eq!(detail_types(&status), ["RequestInfo", "Envelope", "ErrorInfo", "RetryInfo"]);
        assert_eq!(
            shown(&answer),
            json!([{"@type": url("google.rpc.RequestInfo"), "requestId": "r1"}])
        );
        assert!(!format!("{status:?}{}", answer.text()).contains("secret"));
    }
    let own = start(
        fixtures(),
        fail_with(|| Status::with_details(Code::Internal, "", "\u{7f}secret".into())),
    );
    assert!(!format!("{:?}", own.grpc("Create", json!({})).await).contains("secret"));
}

#[tokio::test]
async fn standard_details_and_the_apis_own_are_in_meta() {
    let mut details = ErrorDetails::with_quota_failure_violation("user:1", "Daily limit");
    details.add_help_link("Quotas", "https://example.com/q");
    let mut status = pb::Status::decode(
        Status::with_error_details(Code::ResourceExhausted, "no", details).details(),
    )
    .unwrap();
    status.details.push(Any { type_url: url("routes.Call"), value: field(1, b"mine") });
    status.details.push(Any { type_url: url("not.InTheSchema"), value: vec![8, 1] });
    let status = Status::with_details(Code::ResourceExhausted, "no", status.encode_to_vec().into());

    let all = json!([
        {"@type": url("google.rpc.QuotaFailure"), "violations": [{"subject": "user:1", "description": "Daily limit"}]},
        {"@type": url("google.rpc.Help"), "links": [{"description": "Quotas", "url": "https://example.com/q"}]},
        {"@type": url("routes.Call"), "name": "mine"},
    ]);
    assert_eq!(status.issues().first().meta()["details"], json!([all[0], all[1]]));
    for status in [status.clone(), status.with_issues(http::TOO_MANY_REQUESTS)] {
        let (answer, status) = fail(status).await;
        assert_eq!(shown(&answer), all);
        assert_eq!(detail_types(&status)[..4], ["QuotaFailure", "Help", "Call", "InTheSchema"]);
    }
}

#[tokio::test]
async fn the_budget_sheds_them_before_any_issue() {
    let failure = || {
        let issues: DomainIssues = (0..8).map(|at| domain::INVALID.at(path!["tags", at])).collect();
        let help = ErrorDetails::with_help_link("x".repeat(400), "");
        Status::with_error_details(Code::Unknown, "no", help)
            .with_issues(issues.into_result().unwrap_err())
    };
    let client =
        start_with(fixtures(), |api| api.trailer_budget(2000), |it| it, fail_with(failure));
    let (answer, _) = client.both("POST /v1/items", "", "Create", json!({})).await;
    assert_eq!((answer.envelope().iter().len(), shown(&answer)), (8, Value::Null));
}

#[tokio::test]
async fn the_grpc_code_decides_the_http_status_of_a_bad_request_detail() {
    let mut details = ErrorDetails::with_bad_request_violation("page_size", "Taken");
    details.set_error_info("PAGES", "shop", []);
    let info = json!([{"@type": url("google.rpc.ErrorInfo"), "reason": "PAGES", "domain": "shop"}]);
    for (code, outcome) in [
        (Code::AlreadyExists, (409, "conflict")),
        (Code::Unauthenticated, (401, "unauthorized")),
        (Code::NotFound, (404, "not_found")),
        (Code::FailedPrecondition, (400, "value_invalid")),
    ] {
        let (answer, status) = fail(Status::with_error_details(code, "no", details.clone())).await;
        assert_eq!((answer.outcome(), status.code()), ((outcome.0, outcome.1.into()), code));
        assert_eq!(
            (answer.envelope().first().pointer(), answer.detail()),
            ("/pageSize".into(), "Taken".into())
        );
        assert_eq!(shown(&answer), info);
    }
}

#[test]
fn with_issues_keeps_a_grpc_code_that_means_the_same_status() {
    assert_eq!(Status::already_exists("").with_issues(http::CONFLICT).code(), Code::AlreadyExists);
    assert_eq!(Status::already_exists("").with_issues(http::GONE).code(), Code::NotFound);
}

#[tokio::test]
async fn every_401_has_one_challenge() {
    let challenges = async |setting: Option<&str>, own: Option<&'static str>| {
        let failure = move || {
            let mut status = Status::unauthenticated("");
            own.map(|own| status.metadata_mut().insert("www-authenticate", own.parse().unwrap()));
            status
        };
        let client = start_with(
            fixtures(),
            |api| setting.into_iter().fold(api, |api, it| api.www_authenticate(it)),
            |it| it,
            fail_with(failure),
        );
        client
            .get("/v1/items/a")
            .await
            .headers
            .get_all("www-authenticate")
            .iter()
            .cloned()
            .collect::<Vec<_>>()
    };
    assert_eq!(challenges(None, None).await, ["Bearer"]);
    assert_eq!(challenges(Some("Basic"), None).await, ["Basic"]);
    assert_eq!(challenges(Some("Basic"), Some("Digest")).await, ["Digest"]);
}
