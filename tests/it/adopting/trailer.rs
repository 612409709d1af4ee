//! The envelope in its own trailer.

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use prost::Message;
use serde_json::{Value, json};
use tonic::{Code, Status, metadata::MetadataValue};
use tonic_issues::{
    ApiBuilder, DomainIssues, Envelope, EnvelopeIn, StatusExt, domain, http, path, pb,
};

use super::TRAILER;
use crate::{
    layer::one_then,
    support::{Client, brief, client::block_size, echo, fail_with, fixtures, start, start_with},
};

fn in_trailer(api: ApiBuilder) -> ApiBuilder {
    api.envelope_in(EnvelopeIn::Trailer)
}

fn failing(settings: fn(ApiBuilder) -> ApiBuilder, status: Status) -> Client {
    let connect = |gateway: tonic_issues::GatewayLayer| gateway.connect(true);
    start_with(fixtures(), settings, connect, fail_with(move || status.clone()))
}

async fn create(client: &Client) -> Status {
    client.grpc("Create", json!({})).await.unwrap_err()
}

pub fn detail_types(status: &Status) -> Vec<String> {
    let details = tonic_types::pb::Status::decode(status.details()).unwrap().details;
    details.iter().map(|any| any.type_url.rsplit('.').next().unwrap().to_owned()).collect()
}

#[tokio::test]
async fn the_trailer_has_the_envelope_and_the_details_only_the_standard_copies() {
    let client = start_with(fixtures(), in_trailer, |gateway| gateway, echo);
    let (answer, status) = client
        .both("POST /v1/items", r#"{"pageSize":101}"#, "Create", json!({"pageSize": 101}))
        .await;
    assert_eq!(detail_types(&status), ["ErrorInfo", "BadRequest"]);
    let encoded = status.metadata().get_bin(TRAILER).unwrap().to_bytes().unwrap();
    let envelope = Envelope::try_from(pb::Envelope::decode(encoded).unwrap()).unwrap();
    assert_eq!(brief(&envelope), ["/pageSize number_too_large actual=101 max=100"]);
    assert!(!answer.headers.contains_key(TRAILER));
}

#[tokio::test]
async fn a_status_with_no_envelope_gets_no_details() {
    for (status, issue) in
        [(Status::not_found("No"), "not_found"), (Status::internal("x"), "internal_server_error")]
    {
        let status = create(&failing(in_trailer, status)).await;
        assert_eq!(status.details(), b"");
        assert!(status.metadata().contains_key(TRAILER));
        assert_eq!(status.issues().first().code(), issue);
    }
}

#[tokio::test]
async fn of_the_http_layer_only_a_handlers_issue_has_a_copy() {
    let client = failing(|api| in_trailer(api).max_message_size(10), http::GONE.into());
    assert_eq!(detail_types(&create(&client).await), ["ErrorInfo"]);

    let too_large = client.grpc("Create", json!({"name": "x".repeat(20)})).await.unwrap_err();
    assert_eq!(too_large.details(), b"");
    assert!(too_large.issues().has(http::CONTENT_TOO_LARGE));
}

#[tokio::test]
async fn a_stream_that_fails_late_has_it_too() {
    let handler = |call| one_then(call, || domain::UNIQUE.at("page_size").into());
    let client = start_with(fixtures(), in_trailer, |gateway| gateway, handler);
    let (messages, failure) = client.stream("Watch", &[json!({})]).await;
    assert_eq!(messages.len(), 1);
    assert_eq!(brief(&failure.unwrap().issues()), ["/pageSize unique"]);
    assert!(client.get("/v1/watch").await.text().contains(r#""pointer":"/pageSize""#));
}

#[tokio::test]
async fn both_places_hold_the_same_issues_within_the_budget() {
    let issues: DomainIssues = (0..500).map(|at| domain::INVALID.at(path!["tags", at])).collect();
    let status = Status::from(issues.into_result().unwrap_err());
    let in_details = create(&failing(|api| api, status.clone())).await.issues();

    let answer = failing(in_trailer, status).frames("/routes.Routes/Create", vec![0; 5]).await;
    assert!(block_size(&answer.headers) <= 8192 - 42);
    assert!(in_details.omitted() > 0);
    assert_eq!(answer.envelope(), in_details);
}

#[tokio::test]
async fn opaque_details_stay_and_bring_the_trailer_whatever_the_setting() {
    let opaque = || Status::with_details(Code::NotFound, "No", r#"{"code":1}"#.into());
    for (status, issue) in [
        (opaque(), "/v1/items not_found"),
        (opaque().with_issues(domain::UNIQUE.at("page_size")), "/pageSize unique"),
    ] {
        let client = failing(|api| api, status);
        let (_, status) = client.both("POST /v1/items", "", "Create", json!({})).await;
        assert_eq!((status.message(), status.details()), ("No", &br#"{"code":1}"#[..]));
        assert_eq!(brief(&status.issues()), [issue]);
    }
    let with_no_layer = opaque().with_issues(domain::UNIQUE);
    assert_eq!(with_no_layer.details(), br#"{"code":1}"#);
    assert!(with_no_layer.issues().has(domain::UNIQUE));
}

#[tokio::test]
async fn connect_has_it_in_the_errors_metadata() {
    let client = failing(in_trailer, domain::UNIQUE.at("name").into());
    let json = client.with("content-type", "application/json");
    let answer = json.rest("POST /routes.Routes/Create", "{}").await;
    let error: Value = serde_json::from_str(answer.text()).unwrap();
    let types: Vec<_> = error["details"].as_array().unwrap().iter().map(|it| &it["type"]).collect();
    assert_eq!(types, ["google.rpc.ErrorInfo", "google.rpc.BadRequest"]);
    let encoded = STANDARD_NO_PAD.decode(answer.header(TRAILER)).unwrap();
    assert_eq!(pb::Envelope::decode(&*encoded).unwrap().issues[0].code, "unique");
}

#[tokio::test]
async fn a_relay_finds_the_envelope_there() {
    let upstream = create(&failing(in_trailer, domain::UNIQUE.at("page_size").into())).await;
    for relayed in [upstream.clone(), upstream.pass_on()] {
        let status = create(&failing(|api| api, relayed)).await;
        assert_eq!(brief(&status.issues()), ["/pageSize unique"]);
        assert_eq!(detail_types(&status), ["Envelope", "ErrorInfo", "BadRequest"]);
        assert!(!status.metadata().contains_key(TRAILER));
    }
}

#[tokio::test]
async fn a_relay_still_masks_what_a_passive_upstream_has_left_as_it_was() {
    for text in
        [Status::internal("password=x"), Status::unavailable("dial tcp password.internal:1")]
    {
        let upstream = create(&failing(|api| api.passive(true), text)).await;
        assert!(upstream.metadata().contains_key(TRAILER));
        let relays = [
            failing(|api| api, upstream.clone()),
            failing(|api| api, upstream.clone().pass_on()),
            failing(|api| api, upstream.issues().into()),
            failing(|api| api.proxy(true), upstream),
        ];
        for relay in relays {
            let status = create(&relay).await;
            assert!(!format!("{status:?} {}", status.issues()).contains("password"));
        }
    }
}

#[tokio::test]
async fn a_trailer_that_was_copied_onto_another_status_hides_no_text() {
    let upstream = create(&failing(in_trailer, http::CONFLICT.into())).await;
    let status = Status::with_metadata(Code::Internal, "password=x", upstream.metadata().clone());
    let client = start(fixtures(), fail_with(move || status.clone()));
    assert!(!format!("{:?}", create(&client).await).contains("password"));
}

#[test]
fn a_damaged_trailer_counts_as_none() {
    let mut status = Status::not_found("No");
    status.metadata_mut().insert_bin(TRAILER, MetadataValue::from_bytes(b"\xff\xff"));
    assert_eq!(status.issues().to_string(), "http: No (not_found)");
}
