//! Every way from an error to the wire, against an internal text and a secret value.

use std::sync::{Arc, LazyLock};

use axum::response::IntoResponse;
use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use futures_util::{StreamExt, stream};
use prost::{Message, Name};
use prost_reflect::{DynamicMessage, ReflectMessage};
use tonic::{Code, Request, Response, Status, metadata::MetadataMap};
use tonic_issues::{
    Api, ApiBuilder, Envelope, EnvelopeIn, GatewayLayer, IntoEnvelope, IssuesLayer, ResultExt,
    StatusExt, domain, http, path, pb::RpcStatus,
};
use tower::{ServiceBuilder, service_fn};

use crate::support::{Answer, Call, Client, Handlers, client::frame, compile, serve};

/// In every internal text, and in every secret value.
const HIDDEN: &str = "hunter2";

static SCHEMA: LazyLock<Vec<u8>> = LazyLock::new(|| {
    compile(
        r#"import "google/rpc/status.proto";
        service S {
            rpc Fail(Batch) returns (Batch) { option (google.api.http) = {post: "/Fail", body: "*"}; }
            rpc Embed(Batch) returns (Batch) { option (google.api.http) = {post: "/Embed", body: "*"}; }
            rpc Late(Batch) returns (stream Batch) { option (google.api.http) = {post: "/Late", body: "*"}; }
        }
        message Batch {
            repeated google.rpc.Status statuses = 1;
            repeated Item vault = 2 [debug_redact = true, (buf.validate.field).repeated.items.ignore = IGNORE_ALWAYS];
            repeated Item shelf = 3 [(buf.validate.field).repeated.items.ignore = IGNORE_ALWAYS];
        }
        message Item {
            option (buf.validate.message).cel = {id: "whole", expression: "'Not this: ' + this.label"};
            string label = 1 [
                (buf.validate.field).string = {in: ["hunter3", "other"]},
                (buf.validate.field).cel = {id: "quoting", expression: "'Bad: ' + this"}
            ];
        }"#,
    )
});

#[derive(Message)]
struct Batch {
    #[prost(message, repeated, tag = "1")]
    statuses: Vec<RpcStatus>,
}

#[derive(Message)]
struct Item {
    #[prost(string, tag = "1")]
    label: String,
}

impl Name for Batch {
    const NAME: &str = "Batch";
    const PACKAGE: &str = "t";
}

impl Name for Item {
    const NAME: &str = "Item";
    const PACKAGE: &str = "t";
}

#[derive(Debug, thiserror::Error, IntoEnvelope)]
#[issue(internal)]
enum AppError {
    #[error(transparent)]
    #[issue(transparent)]
    Status(#[from] Status),
    #[error(transparent)]
    #[issue(transparent)]
    Issues(#[from] Envelope),
    #[error(transparent)]
    Wrapped(Status),
}

type Source = fn(&Api) -> Status;
type Way = fn(Status) -> Status;

/// The batch recipe, on an item of this list.
fn refuse_item(api: &Api, list: &str) -> Status {
    let item = Item { label: HIDDEN.into() };
    api.validate(&item).or_issues_at(path![list, 0]).unwrap_err().into()
}

const SOURCES: [(&str, Source); 7] = [
    ("internal", |_| Status::internal(format!("password={HIDDEN}"))),
    ("data loss", |_| Status::new(Code::DataLoss, HIDDEN)),
    ("own details", |_| Status::with_details(Code::Internal, "", HIDDEN.into())),
    ("error", |_| Status::from_error(HIDDEN.into())),
    ("address", |_| Status::unavailable(format!("dial tcp {HIDDEN}.internal:5432"))),
    ("cancelled", |_| Status::cancelled(format!("http://{HIDDEN}/ went away"))),
    ("secret", |api| refuse_item(api, "vault")),
];

const WAYS: [(&str, Way); 17] = [
    ("direct", |status| status),
    ("?", |status| (|| -> Result<(), Envelope> { Err(status)? })().unwrap_err().into()),
    ("From twice", |status| Envelope::from(Status::from(Envelope::from(status))).into()),
    ("issues", |status| status.issues().into()),
    ("pass_on", StatusExt::pass_on),
    ("or_issues", |status| Err::<(), _>(status).or_issues().unwrap_err().into()),
    ("moved", |status| Err::<(), _>(Envelope::from(status)).or_issues_at("a").unwrap_err().into()),
    ("transparent", |status| AppError::from(status).into()),
    ("transparent twice", |status| AppError::from(Envelope::from(status)).into()),
    ("the enum's default", |status| AppError::Wrapped(status).into()),
    ("with_issues", |status| status.with_issues(domain::UNIQUE)),
    ("with_issues of a server fault", |status| status.with_issues(http::SERVICE_UNAVAILABLE)),
    ("as the issues", |status| Status::aborted("No").with_issues(status)),
    ("gather, first", |status| gather([status.into(), domain::UNIQUE.into()])),
    ("gather, last", |status| gather([domain::UNIQUE.into(), status.into()])),
    ("anyhow", |status| Envelope::from(anyhow::Error::from(status).context(HIDDEN)).into()),
    ("from_error", |status| Status::from_error(Box::new(Envelope::from(status)))),
];

fn gather(errors: [Envelope; 2]) -> Status {
    let beside = Envelope::from(http::CONFLICT);
    let is_http = errors.iter().any(|error| error.has(http::CLIENT_CLOSED_REQUEST));
    let all = is_http.then_some(beside).into_iter().chain(errors);
    Envelope::gather(all.map(Err::<(), _>)).unwrap_err().into()
}

/// The error that a request's headers ask for.
fn error(api: &Api, metadata: &MetadataMap) -> Status {
    let index = |name| metadata.get(name).unwrap().to_str().unwrap().parse::<usize>().unwrap();
    WAYS[index("x-way")].1(SOURCES[index("x-source")].1(api))
}

/// Serves the three methods over gRPC, REST and Connect, and an axum route at `/axum`.
fn start(settings: fn(ApiBuilder) -> ApiBuilder) -> Client {
    let api = Arc::new(settings(Api::builder(&**SCHEMA)).build().unwrap());
    let handler = |method: &'static str| {
        let api = api.clone();
        Handlers::new(&SCHEMA, move |call: Call| {
            let api = api.clone();
            async move {
                let (metadata, _, mut messages) = call.into_parts();
                let request = messages.next().await.unwrap()?;
                let error = error(&api, &metadata);
                let replies = match method {
                    "Fail" => return Err(error),
                    "Late" => vec![Ok(request), Err(error)],
                    _ => {
                        let statuses = vec![api.embed_for::<Batch>(&metadata, error)];
                        let bytes = Batch { statuses }.encode_to_vec();
                        vec![Ok(DynamicMessage::decode(request.descriptor(), &*bytes).unwrap())]
                    }
                };
                Ok(Response::new(stream::iter(replies).boxed()))
            }
        })
    };
    let route_api = api.clone();
    let route = service_fn(move |request: ::http::Request<axum::body::Body>| {
        let error = error(&route_api, Request::from_http(request).metadata());
        async { Ok(Envelope::from(error).into_response()) }
    });
    let mut router = axum::Router::new().route_service("/axum", route);
    for method in ["Fail", "Embed", "Late"] {
        let handlers = tower::ServiceExt::map_request(
            handler(method),
            |request: ::http::Request<axum::body::Body>| request.map(tonic::body::Body::new),
        );
        router = router.route_service(&format!("/t.S/{method}"), handlers);
    }
    let stack = ServiceBuilder::new()
        .layer(GatewayLayer::new(&api).connect(true).pass_unmatched(true))
        .layer(IssuesLayer::new(&api));
    Client::new(serve(stack.service(router)), &SCHEMA)
}

/// Each answer that the server gives, with the name of its protocol and method.
async fn answers(client: &Client) -> Vec<(String, Answer)> {
    let mut answers = vec![("axum".to_owned(), client.get("/axum").await)];
    let json = client.with("content-type", "application/json");
    for method in ["Fail", "Embed", "Late"] {
        let path = format!("/t.S/{method}");
        let connect = if method == "Late" {
            let stream = client.with("content-type", "application/connect+json");
            stream.rest(&format!("POST {path}"), frame(0, b"{}")).await
        } else {
            json.rest(&format!("POST {path}"), "{}").await
        };
        answers.push((format!("Connect {method}"), connect));
        answers.push((format!("gRPC {method}"), client.frames(&path, frame(0, b"")).await));
        answers.push((format!("REST {method}"), json.rest(&format!("POST /{method}"), "{}").await));
    }
    answers
}

/// All the text of an answer, with whatever in it is base64 decoded as well.
fn all_text(answer: &Answer) -> String {
    let mut text = format!("{:?} {}", answer.headers, String::from_utf8_lossy(&answer.body));
    let is_base64 = |c: char| c.is_ascii_alphanumeric() || c == '+' || c == '/';
    let runs = text.split(|c| !is_base64(c)).filter_map(|run| STANDARD_NO_PAD.decode(run).ok());
    let decoded = runs.collect::<Vec<_>>().concat();
    text += &String::from_utf8_lossy(&decoded);
    text
}

fn asking(client: &Client, source: usize, way: usize) -> Client {
    client.with("x-source", source.to_string()).with("x-way", way.to_string())
}

async fn check_that_nothing_leaks(settings: fn(ApiBuilder) -> ApiBuilder) {
    let client = start(settings);
    for (source, (source_name, _)) in SOURCES.iter().enumerate() {
        for (way, (way_name, _)) in WAYS.iter().enumerate() {
            for (call, answer) in answers(&asking(&client, source, way)).await {
                let text = all_text(&answer);
                assert!(!text.contains(HIDDEN), "{source_name}, {way_name}, {call}: {text}");
                assert!(tells_of_a_failure(&call, &answer), "{source_name}, {way_name}, {call}");
            }
        }
    }
}

fn tells_of_a_failure(call: &str, answer: &Answer) -> bool {
    match call {
        "gRPC Embed" => Batch::decode(&answer.body[5..]).unwrap().statuses[0].code != 0,
        "gRPC Fail" | "gRPC Late" => answer.header("grpc-status") != "0",
        _ => String::from_utf8_lossy(&answer.body).contains(r#""code":"#),
    }
}

#[tokio::test]
async fn nothing_leaks_by_default() {
    check_that_nothing_leaks(|api| api).await;
}

#[tokio::test]
async fn nothing_leaks_with_sentences_and_the_trailer() {
    check_that_nothing_leaks(|api| {
        api.explain(true).error_domain("example.com").envelope_in(EnvelopeIn::Trailer)
    })
    .await;
}

#[tokio::test]
async fn nothing_leaks_when_passive_with_masking() {
    check_that_nothing_leaks(|api| api.passive(true).mask_internal_errors(true)).await;
}

/// The table would notice a leak on each protocol.
#[tokio::test]
async fn with_masking_off_every_answer_has_the_text() {
    let client = start(|api| api.mask_internal_errors(false));
    for (call, answer) in answers(&asking(&client, 0, 0)).await {
        assert!(all_text(&answer).contains(HIDDEN), "{call}");
    }
}

#[test]
fn an_item_of_a_list_that_is_no_secret_keeps_its_value() {
    let api = Api::builder(&**SCHEMA).explain(true).build().unwrap();
    let sentences = |list| {
        let status = api.embed_for::<Batch>(&MetadataMap::new(), refuse_item(&api, list));
        let envelope = Envelope::from_status(&status).unwrap();
        envelope.iter().map(|issue| issue.detail().to_owned()).collect::<Vec<_>>()
    };
    let choices = "Must be “hunter3” or “other”";
    let with_a_hint = format!("{choices}. Did you mean “hunter3”?");
    assert_eq!(sentences("shelf"), ["Not this: hunter2", "Bad: hunter2", &with_a_hint]);
    assert_eq!(sentences("vault"), ["Invalid value", "Invalid value", choices]);
}

#[test]
fn a_response_that_is_made_with_no_layer_is_masked_too() {
    let envelope = Envelope::from(Status::internal(HIDDEN));
    assert_eq!(envelope.first().detail(), HIDDEN);
    let response = envelope.to_response(tonic_issues::Format::Status);
    assert_eq!(response.status(), 500);
    assert!(!response.body().contains(HIDDEN));
}

#[tokio::test]
async fn an_internal_error_with_issues_has_an_id_that_leads_to_its_text() {
    use crate::support::{fail_with, fixtures, logs::Logs};

    let logs = Logs::capture();
    let error = || Status::internal(HIDDEN).with_issues(http::INTERNAL_SERVER_ERROR.meta("a", 1));
    let client = crate::support::start(fixtures(), fail_with(error));
    let issues = client.grpc("Create", serde_json::json!({})).await.unwrap_err().issues();
    let [event] = &logs.take()[..] else { panic!("not one event") };
    assert_eq!(event["cause"], HIDDEN);
    assert_eq!(issues.first().meta()["error_id"], event["error_id"]);
    assert_eq!(issues.first().meta()["a"], 1);
}
