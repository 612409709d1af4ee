//! A handler that passes on another service's status.

use futures_util::{StreamExt, stream};
use serde_json::json;
use tonic::{Code, Response, Status};
use tonic_issues::{DomainIssues, Envelope, ResultExt, StatusExt, domain, http, path};
use tonic_types::{ErrorDetails, StatusExt as _};

use crate::support::{Client, Handlers, brief, fail_with, fixtures, logs::Logs, serve, start};

/// A server whose handlers call `method` of the backend, and give its status to `pass`.
fn front(backend: Client, method: &'static str, pass: fn(Status) -> Status) -> Client {
    start(fixtures(), move |mut call| {
        let backend = backend.clone();
        async move {
            call.get_mut().next().await;
            Err(pass(backend.grpc(method, json!({"name": "internal-7"})).await.unwrap_err()))
        }
    })
}

fn with_layer(fail: fn() -> Status) -> Client {
    start(fixtures(), fail_with(fail))
}

fn bare(fail: fn() -> Status) -> Client {
    Client::new(serve(Handlers::new(fixtures(), fail_with(fail))), fixtures())
}

fn two_fields() -> Status {
    let issue = |field: &str| {
        domain::INVALID.at(field).meta("field", field).meta("actual", "sk_1").meta("max", 3)
    };
    let mut status = Status::from(
        DomainIssues::from_iter([issue("api_key"), issue("tags")]).into_result().unwrap_err(),
    );
    status.metadata_mut().insert("set-cookie", "session=1".parse().unwrap());
    status
}

const STRIPPED: [&str; 2] = ["invalid max=3", "/tags invalid actual='sk_1' max=3"];
const WHOLE: [&str; 2] = ["/api_key invalid actual='sk_1' max=3", STRIPPED[1]];

#[tokio::test]
async fn a_bare_question_mark_keeps_the_codes_and_loses_what_describes_the_other_call() {
    let logs = Logs::capture();
    let as_envelope = |status| Envelope::from(status).into();
    for (backend, pass) in [
        (with_layer(two_fields), (|it| it) as fn(_) -> _),
        (bare(two_fields), |it| it),
        (bare(two_fields), as_envelope),
    ] {
        let (answer, status) =
            front(backend, "GetItem", pass).both("POST /v1/items", "", "Create", json!({})).await;
        assert_eq!(
            (answer.status, answer.brief(), answer.header("set-cookie")),
            (422, STRIPPED.map(String::from).into(), "")
        );
        assert!(
            !format!("{status:?}").contains("api_key")
                && !status.metadata().contains_key("set-cookie")
        );
        assert_eq!(logs.take().last().unwrap()["relayed"], true);
    }
}

#[tokio::test]
async fn the_same_holds_in_the_middle_of_a_stream() {
    let backend = with_layer(two_fields);
    let client = start(fixtures(), move |call| {
        let backend = backend.clone();
        let failure =
            stream::once(async move { Err(backend.stream("Chat", &[json!({})]).await.1.unwrap()) });
        async { Ok(Response::new(call.into_inner().chain(failure).boxed())) }
    });
    let status = client.stream("Watch", &[json!({})]).await.1.unwrap();
    assert_eq!(brief(&status.issues()), STRIPPED);
    assert!(!status.metadata().contains_key("set-cookie"));
}

#[tokio::test]
async fn a_foreign_backends_fields_and_urls_are_lost_too() {
    let refusing = bare(|| {
        let details = ErrorDetails::with_bad_request_violation("api_key", "Too short");
        Status::with_error_details(Code::InvalidArgument, "api_key is too short", details)
    });
    let (answer, status) =
        front(refusing, "GetItem", |it| it).both("POST /v1/items", "", "Create", json!({})).await;
    assert_eq!(
        (answer.brief(), answer.detail()),
        (vec!["value_invalid".into()], "Too short".into())
    );
    assert!(!format!("{status:?}").contains("api_key"));

    for backend in [
        with_layer(|| http::NOT_FOUND.into()),
        bare(|| Status::not_found("GET http://internal-7/a: 404")),
    ] {
        let (answer, status) = front(backend, "GetItem", |it| it)
            .both("POST /v1/items", "", "Create", json!({}))
            .await;
        assert_eq!(answer.brief(), ["/v1/items not_found"]);
        assert!(!format!("{status:?}").contains("internal-7"));
    }

    let client =
        front(bare(|| Status::internal("dsn=secret")), "GetItem", |it| Envelope::from(it).into());
    assert_eq!(client.rest("POST /v1/items", "").await.detail(), "Internal Server Error");
}

#[tokio::test]
async fn a_handler_that_calls_its_own_method_or_says_so_passes_it_whole() {
    for (method, pass) in [("Create", (|it| it) as fn(_) -> _), ("GetItem", Status::pass_on)] {
        let (answer, _) = front(with_layer(two_fields), method, pass)
            .both("POST /v1/items", "", "Create", json!({}))
            .await;
        assert_eq!(
            (answer.brief(), answer.header("set-cookie")),
            (WHOLE.map(String::from).into(), "session=1")
        );
    }
    let client = front(bare(|| Status::internal("dsn=secret")), "GetItem", Status::pass_on);
    assert_eq!(client.rest("POST /v1/items", "").await.detail(), "Internal Server Error");
}

#[tokio::test]
async fn or_issues_masks_what_is_our_fault_and_says_where_the_rest_is() {
    let adapted = |status: Status| Err::<(), _>(status).or_issues().unwrap_err();
    for (code, status) in [
        (Code::InvalidArgument, 500),
        (Code::Unauthenticated, 500),
        (Code::PermissionDenied, 500),
        (Code::Unimplemented, 500),
        (Code::Internal, 500),
        (Code::ResourceExhausted, 503),
        (Code::Unavailable, 503),
        (Code::DeadlineExceeded, 503),
        (Code::NotFound, 404),
        (Code::AlreadyExists, 409),
        (Code::FailedPrecondition, 400),
    ] {
        let envelope = adapted(Status::new(code, "theirs"));
        assert_eq!(
            (envelope.http_status().unwrap().as_u16(), envelope.to_json().contains("theirs")),
            (status, status < 500),
            "{code:?}"
        );
    }
    let delay = std::time::Duration::from_secs(3);
    assert_eq!(
        adapted(http::TOO_MANY_REQUESTS.retry_after(delay).into()).retry_after(),
        Some(delay)
    );

    let client = front(with_layer(two_fields), "GetItem", |it| {
        Err::<(), _>(it).or_issues().unwrap_err().into()
    });
    assert_eq!(client.rest("POST /v1/items", "").await.brief(), STRIPPED);
    let at = |it| Err::<(), _>(it).or_issues_at(path!["doc", "id"]).unwrap_err().into();
    let client = front(with_layer(|| http::NOT_FOUND.into()), "GetItem", at);
    assert_eq!(client.rest("POST /v1/items", "").await.brief(), ["/doc/id not_found"]);
}
