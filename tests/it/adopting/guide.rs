//! What `docs/adopting.md` says that callers notice. `tools/docs` runs the guide's own servers.

use std::time::Duration;

use futures_util::StreamExt;
use serde_json::json;
use tonic::{Code, Response, Status};
use tonic_issues::{ApiBuilder, Envelope, IntoEnvelope, domain, http};
use tonic_types::{ErrorDetails, StatusExt as _};

use super::{TRAILER, received, trailer::detail_types};
use crate::support::{
    Answer, Call, Client, Handlers,
    client::{field, frame},
    fail_with, fixtures, serve,
    server::Reply,
    start, start_with,
};

const GUIDE: &str = include_str!("../../../docs/adopting.md");

/// The rows of the table below a heading, without its head and without backticks.
fn table_below(heading: &str) -> Vec<Vec<String>> {
    let (_, section) = GUIDE.split_once(heading).unwrap();
    let lines = section.lines().skip_while(|line| !line.starts_with('|'));
    let rows = lines.take_while(|line| line.starts_with('|')).skip(2);
    let cells = |row: &str| {
        row.trim_matches('|').split('|').map(|cell| cell.trim().replace('`', "")).collect()
    };
    rows.map(cells).collect()
}

/// `FAILED_PRECONDITION`.
fn name_of(code: Code) -> String {
    heck::ToShoutySnakeCase::to_shouty_snake_case(format!("{code:?}").as_str())
}

#[tokio::test]
async fn each_issue_of_the_table_keeps_its_grpc_code() {
    macro_rules! issues {
        ($($issue:expr,)*) => { [$((stringify!($issue), Envelope::from($issue))),*] };
    }
    let issues = issues![
        http::CLIENT_CLOSED_REQUEST,
        http::INTERNAL_SERVER_ERROR.grpc(Code::Unknown),
        http::BAD_REQUEST,
        http::GATEWAY_TIMEOUT,
        http::NOT_FOUND,
        http::CONFLICT.grpc(Code::AlreadyExists),
        http::FORBIDDEN,
        http::TOO_MANY_REQUESTS,
        domain::INVALID,
        http::CONFLICT,
        http::BAD_REQUEST.grpc(Code::OutOfRange),
        http::NOT_IMPLEMENTED,
        http::INTERNAL_SERVER_ERROR,
        http::SERVICE_UNAVAILABLE,
        http::INTERNAL_SERVER_ERROR.grpc(Code::DataLoss),
        http::UNAUTHORIZED,
    ];
    let rows = table_below("### Keeping the gRPC code");
    assert_eq!(rows.len(), 16);
    for ((number, (source, issue)), row) in (1..).zip(issues).zip(rows) {
        let client = start(fixtures(), fail_with(move || issue.clone()));
        let (answer, status) = client.both("POST /v1/items", "", "Create", json!({})).await;
        assert_eq!(status.code(), Code::from(number));
        assert_eq!(row[0], name_of(status.code()));
        assert!(row[1].starts_with(source), "{row:?}");
        assert_eq!(row[2], answer.status.to_string());
    }
}

#[derive(Debug, thiserror::Error, IntoEnvelope)]
#[issue(internal)]
enum SignUpError {
    #[error("taken")]
    #[issue(code = domain::UNIQUE, grpc = Code::AlreadyExists, at = "name")]
    Taken,
    #[error("no table users")]
    Database,
}

#[tokio::test]
async fn a_domain_issue_and_the_derive_keep_any_grpc_code() {
    let issues: [fn() -> Status; 3] = [
        || SignUpError::Taken.into(),
        || domain::UNIQUE.grpc(Code::AlreadyExists).at("name").into(),
        || domain::UNIQUE.at("name").grpc(Code::AlreadyExists).into(),
    ];
    for issue in issues {
        let client = start(fixtures(), fail_with(issue));
        let (answer, status) = client.both("POST /v1/items", "", "Create", json!({})).await;
        assert_eq!((status.code(), answer.status), (Code::AlreadyExists, 422));
        assert_eq!(answer.brief(), ["/name unique"]);
    }
    assert!(Envelope::from(SignUpError::Database).has(http::INTERNAL_SERVER_ERROR));
}

#[test]
fn an_own_code_may_have_the_name_of_a_grpc_code() {
    use tonic_issues::Code as Own;

    let builder = ApiBuilder::default()
        .code(Own::http("already_exists", 409).grpc(Code::AlreadyExists).meaning("It exists."))
        .code(Own::domain("out_of_range").grpc(Code::OutOfRange).meaning("It is past the end."));
    assert_eq!(builder.build().map(drop).map_err(|error| error.to_string()), Ok(()));
}

/// A service as it was before the layer. The request's `name` says how it fails.
async fn legacy(call: Call) -> Reply {
    if call.metadata().contains_key("x-slow-stream") {
        let slow = call.into_inner().then(async |message| {
            tokio::time::sleep(Duration::from_millis(60)).await;
            message
        });
        return Ok(Response::new(slow.boxed()));
    }
    let request = call.into_inner().next().await.unwrap()?;
    let name = request.get_field_by_name("name").unwrap().as_str().unwrap().to_owned();
    Err(match name.as_str() {
        "internal" => Status::with_details(Code::Unknown, "no table", r#"{"code":1}"#.into()),
        "address" => Status::unavailable("dial tcp 10.0.0.7:5432"),
        "debug" => {
            Status::with_error_details(Code::NotFound, "No", ErrorDetails::with_debug_info([], "x"))
        }
        "forwarded" => {
            let mut status = Status::unavailable("Not the leader");
            status.metadata_mut().insert("x-known-leader", "b".parse().unwrap());
            received(status)
        }
        "long" => Status::aborted("x".repeat(5000)),
        "slow" => std::future::pending().await,
        "" => return Ok(Response::new(futures_util::stream::iter([Ok(request)]).boxed())),
        _ => Status::not_found("No"),
    })
}

/// What a gRPC caller gets for each kind of call that the guide speaks of.
async fn observe(client: &Client) -> Vec<(&'static str, String)> {
    let call = async |client: &Client, message: Vec<u8>| {
        client.frames("/routes.Routes/Create", frame(0, &message)).await
    };
    let status = |answer: &Answer| Status::from_header_map(&answer.headers).unwrap();
    let code = |answer: Answer| name_of(status(&answer).code());
    let named = async |name: &str| status(&call(client, field(1, name.as_bytes())).await);
    let hurried = client.with("grpc-timeout", "30m");
    let slow_stream = hurried.with("x-slow-stream", "1");

    let (plain, internal) = (named("plain").await, named("internal").await);
    let forwarded = named("forwarded").await;
    let has_details = |status: &Status| !status.details().is_empty();
    let has_envelope = detail_types(&plain).contains(&"Envelope".to_owned());
    vec![
        ("envelope in the details", has_envelope.to_string()),
        (
            "internal text",
            format!("{} {}", internal.message(), internal.details().starts_with(b"{")),
        ),
        ("address", named("address").await.message().to_owned()),
        ("DebugInfo", (has_details(&named("debug").await) && !has_envelope).to_string()),
        ("forwarded metadata", forwarded.metadata().contains_key("x-known-leader").to_string()),
        ("long message", (named("long").await.message().len() == 5000).to_string()),
        (
            "unknown method",
            status(&client.frames("/routes.Routes/Nope", frame(0, b"")).await).message().to_owned(),
        ),
        ("broken rule", code(call(client, vec![16, 101]).await)),
        ("too large", code(call(client, field(5, &vec![b'a'; 5 << 20])).await)),
        ("wrong wire type", code(call(client, vec![8, 1]).await)),
        ("timed out", code(call(&hurried, field(1, b"slow")).await)),
        ("slow stream", code(slow_stream.frames("/routes.Routes/Chat", frame(0, b"")).await)),
    ]
}

#[tokio::test]
async fn each_step_changes_what_the_guide_says_and_nothing_else() {
    type Step = (&'static str, fn(ApiBuilder) -> ApiBuilder, &'static [&'static str]);
    let steps: [Step; 6] = [
        (".passive(true)", |api| api.passive(true), &[]),
        (
            ".mask_internal_errors(true)",
            |api| api.mask_internal_errors(true),
            &[
                "internal text: no table true -> Internal Server Error false",
                "address: dial tcp 10.0.0.7:5432 -> Service Unavailable",
                "DebugInfo: true -> false",
            ],
        ),
        (
            ".max_message_size(",
            |api| api.max_message_size(4 << 20),
            &["too large: OUT_OF_RANGE -> RESOURCE_EXHAUSTED"],
        ),
        (
            ".enforce_rules(",
            |api| api.enforce_rules("*"),
            &[
                "broken rule: OK -> INVALID_ARGUMENT",
                "wrong wire type: INTERNAL -> INVALID_ARGUMENT",
            ],
        ),
        (
            "EnvelopeIn::Trailer",
            |api| api.passive(false).envelope_in(tonic_issues::EnvelopeIn::Trailer),
            &[
                "forwarded metadata: true -> false",
                "long message: true -> false",
                "unknown method:  -> Not Implemented",
                "timed out: CANCELLED -> DEADLINE_EXCEEDED",
                "slow stream: OK -> DEADLINE_EXCEEDED",
            ],
        ),
        (
            "envelope_in",
            |api| api.envelope_in(tonic_issues::EnvelopeIn::Details),
            &["envelope in the details: false -> true"],
        ),
    ];
    let bare = Client::new(serve(Handlers::new(fixtures(), legacy)), fixtures());
    let mut before = observe(&bare).await;
    for (count, (words, _, changes)) in (1..).zip(steps) {
        assert!(GUIDE.contains(words), "{words}");
        let so_far = |api| steps[..count].iter().fold(api, |api, (_, step, _)| step(api));
        let after = observe(&start_with(fixtures(), so_far, |gateway| gateway, legacy)).await;
        let pairs = before.iter().zip(&after).filter(|(before, after)| before != after);
        let found: Vec<_> =
            pairs.map(|((kind, old), (_, new))| format!("{kind}: {old} -> {new}")).collect();
        assert_eq!(found, changes, "{words}");
        before = after;
    }
    assert!(GUIDE.contains(TRAILER));
}
