//! What a passive layer logs, and how each protection is turned on.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tonic::{Code, Response, Status, metadata::MetadataValue};
use tonic_issues::{ApiBuilder, Envelope, EnvelopeIn, MethodSettings, StatusExt, domain, http};
use tonic_types::{ErrorDetails, StatusExt as _};

use super::{TRAILER, received};
use crate::support::{Call, Client, brief, echo, fixtures, logs::Logs, server::Reply, start_with};

/// Fails as the request's `name` says, and else echoes.
async fn handle(call: Call) -> Reply {
    let mut messages = call.into_inner();
    let first = messages.next().await.unwrap()?;
    let name = first.get_field_by_name("name").unwrap().as_str().unwrap().to_owned();
    let mut status = match name.as_str() {
        "internal" => Status::with_details(Code::Internal, "password=x", "{}".into()),
        "debug" => {
            let details = ErrorDetails::with_debug_info([], "trace");
            Status::with_error_details(Code::NotFound, "No such item", details)
        }
        "missing" => Status::not_found("No such item"),
        "forwarded" => received(Status::unavailable("Not the leader")),
        "long" => return Err(Status::aborted("x".repeat(4000))),
        "large" => Status::aborted("Too much state"),
        "issue" => domain::UNIQUE.at("page_size").into(),
        "hidden" => Envelope::internal("password=x").into(),
        "panic" => panic!("password=x"),
        "slow" => std::future::pending().await,
        _ => return Ok(Response::new(stream::iter([Ok(first)]).chain(messages).boxed())),
    };
    status.metadata_mut().insert("x-known-leader", "b".parse().unwrap());
    if name == "large" {
        status.metadata_mut().insert_bin("x-state-bin", MetadataValue::from_bytes(&[7; 7000]));
    }
    Err(status)
}

fn start(settings: impl FnOnce(ApiBuilder) -> ApiBuilder) -> Client {
    let passive = |api: ApiBuilder| settings(api.passive(true));
    start_with(fixtures(), passive, |gateway| gateway.connect(true), handle)
}

async fn fail(client: &Client, name: &str) -> Status {
    client.grpc("Create", json!({"name": name})).await.unwrap_err()
}

/// The method and the setting of each piece of advice.
fn advice(logs: &Logs) -> Vec<String> {
    let describe = |event: Value| {
        let method = event["method"].as_str()?.rsplit('/').next()?.to_owned();
        Some(format!("{method}: {}", event["setting"].as_str()?))
    };
    logs.take().into_iter().filter_map(describe).collect()
}

#[tokio::test]
async fn the_log_names_the_setting_once_for_each_kind_and_method() {
    let logs = Logs::capture();
    let client = start(|api| api);
    for (request, setting) in [
        (json!({"pageSize": 101}), "enforce_rules"),
        (json!({"tags": ["x".repeat(5 << 20)]}), "max_message_size"),
        (json!({"name": "internal"}), "mask_internal_errors(true)"),
        (json!({"name": "forwarded"}), "proxy(false)"),
        (json!({"name": "large"}), "trailer_budget"),
        (json!({"name": "long"}), "passive(false)"),
    ] {
        for method in ["Create", "Create", "Cancel"] {
            let _ = client.grpc(method, request.clone()).await;
        }
        assert_eq!(advice(&logs), [format!("Create: {setting}"), format!("Cancel: {setting}")]);
    }
    for name in ["fine", "missing", "issue", "hidden"] {
        let _ = client.grpc("Update", json!({"name": name})).await;
    }
    assert_eq!(advice(&logs), [""; 0]);
}

#[tokio::test]
async fn the_log_has_no_value_and_no_error_id_that_no_caller_got() {
    let logs = Logs::capture();
    let client = start(|api| api);
    client.grpc("Create", json!({"doc": {"title": "password=x"}})).await.unwrap();
    assert_eq!(logs.take()[0]["example"], "/doc/title string_too_long");

    fail(&client, "internal").await;
    let events = logs.take();
    let messages: Vec<_> = events.iter().map(|event| event["message"].as_str().unwrap()).collect();
    let would = "if it were not passive, the layer would hide the text or the details of a status";
    assert_eq!(messages, [would, "call failed"]);
    assert!(events.iter().all(|event| event["error_id"].is_null()));
}

#[tokio::test]
async fn a_message_after_one_that_is_too_large_to_read_is_still_judged() {
    let logs = Logs::capture();
    let api = tonic_issues::Api::builder(fixtures()).passive(true).build().unwrap();
    let count_bytes = tower::service_fn(async |request: ::http::Request<tonic::body::Body>| {
        let body = http_body_util::BodyExt::collect(request.into_body()).await?.to_bytes();
        Ok::<_, Status>(Status::aborted(body.len().to_string()).into_http::<tonic::body::Body>())
    });
    let service = tower::Layer::layer(&tonic_issues::IssuesLayer::new(&api), count_bytes);
    let client = Client::new(crate::support::serve(service), fixtures());

    let messages = [json!({"name": "x".repeat(5 << 20)}), json!({"pageSize": 101})];
    let (_, failure) = client.stream("Collect", &messages).await;
    assert_eq!(failure.unwrap().message(), "5242897");
    assert_eq!(advice(&logs), ["Collect: max_message_size", "Collect: enforce_rules"]);
}

#[tokio::test]
async fn a_stream_that_outlives_its_deadline_ends_well_and_is_logged() {
    let logs = Logs::capture();
    let late = async |call: Call| {
        let messages = call.into_inner().then(async |message| {
            tokio::time::sleep(Duration::from_millis(30)).await;
            message
        });
        Ok(Response::new(messages.boxed()))
    };
    let client = start_with(fixtures(), |api| api.passive(true), |gateway| gateway, late);
    let answer = client.with("grpc-timeout", "20m").frames("/routes.Routes/Chat", vec![0; 5]).await;
    assert_eq!(answer.header("grpc-status"), "0");
    assert_eq!(advice(&logs), ["Chat: passive(false)"]);
}

#[tokio::test]
async fn a_handlers_own_issue_has_the_standard_copies_and_the_trailer() {
    let status = fail(&start(|api| api), "issue").await;
    assert_eq!(super::trailer::detail_types(&status), ["ErrorInfo", "BadRequest"]);
    assert!(status.metadata().contains_key(TRAILER));
    assert_eq!(brief(&status.issues()), ["/pageSize unique"]);
}

#[tokio::test]
async fn a_panic_and_an_internal_envelope_stay_masked_unless_masking_is_turned_off() {
    let for_good = |api: ApiBuilder| api.passive(false).mask_statuses(false);
    for client in [start(|api| api), start(for_good)] {
        for name in ["panic", "hidden"] {
            let issues = fail(&client, name).await.issues();
            assert_eq!(issues.first().detail(), "Internal Server Error");
        }
        let status = fail(&client, "internal").await;
        assert_eq!((status.message(), status.details()), ("password=x", &b"{}"[..]));
    }
    let status = fail(&start(|api| api.mask_internal_errors(false)), "panic").await;
    assert_eq!(status.issues().first().detail(), "panic: password=x");
}

#[tokio::test]
async fn masking_comes_on_alone() {
    let only_create = MethodSettings::default().mask_internal_errors(true);
    let for_one_method = start(|api| api.for_methods("routes.Routes.Create", only_create));
    for client in [&start(|api| api.mask_internal_errors(true)), &for_one_method] {
        let status = fail(client, "internal").await;
        assert_eq!((status.message(), status.details()), ("Internal Server Error", &b""[..]));
        assert!(status.issues().first().meta().contains_key("error_id"));
        assert_eq!(fail(client, "debug").await.details(), b"");

        assert_eq!(fail(client, "long").await.message().len(), 4000);
        assert!(fail(client, "forwarded").await.metadata().contains_key("x-known-leader"));
        assert!(client.grpc("Create", json!({"pageSize": 101})).await.is_ok());
    }
    let other = for_one_method.grpc("Cancel", json!({"name": "internal"})).await.unwrap_err();
    assert_eq!(other.message(), "password=x");
}

#[tokio::test]
async fn rules_come_on_for_the_methods_named() {
    let client = start(|api| api.enforce_rules("routes.Routes.Create"));
    let status = client.grpc("Create", json!({"pageSize": 101})).await.unwrap_err();
    assert_eq!(brief(&status.issues()), ["/pageSize number_too_large actual=101 max=100"]);
    assert!(client.grpc("Cancel", json!({"pageSize": 101})).await.is_ok());
    assert_eq!(fail(&client, "internal").await.message(), "password=x");

    let client = start(|api| api.enforce_rules("*").report_only("routes.Routes.Create"));
    assert!(client.grpc("Create", json!({"pageSize": 101})).await.is_ok());
    assert!(client.grpc("Cancel", json!({"pageSize": 101})).await.is_err());

    let error = tonic_issues::Api::builder(fixtures()).enforce_rules("Nope").build().unwrap_err();
    assert!(error.to_string().starts_with("enforce-rules names `Nope`, which is no service"));
}

#[tokio::test]
async fn each_limit_comes_on_alone() {
    let client = start(|api| api.max_message_size(100));
    let status = client.grpc("Create", json!({"name": "x".repeat(200)})).await.unwrap_err();
    assert_eq!(brief(&status.issues()), ["content_too_large max=100"]);
    assert!(client.grpc("Create", json!({"pageSize": 101})).await.is_ok());

    let client = start(|api| api.default_timeout(Duration::from_millis(20)));
    assert!(fail(&client, "slow").await.issues().has(http::GATEWAY_TIMEOUT));

    let client = start(|api| api.proxy(false));
    assert!(!fail(&client, "forwarded").await.metadata().contains_key("x-known-leader"));
    assert!(fail(&client, "missing").await.metadata().contains_key("x-known-leader"));

    let client = start(|api| api.trailer_budget(8192));
    assert!(!fail(&client, "large").await.metadata().contains_key("x-state-bin"));
    assert_eq!(fail(&client, "long").await.message().len(), 4000);

    let client = start(|api| api.envelope_in(EnvelopeIn::Details));
    let status = fail(&client, "missing").await;
    assert_eq!(super::trailer::detail_types(&status), ["Envelope", "ErrorInfo"]);
}

#[tokio::test]
async fn a_body_timeout_comes_on_with_no_size_limit() {
    let timeout = |api: ApiBuilder| api.passive(true).body_timeout(Duration::from_millis(20));
    let client = start_with(fixtures(), timeout, |gateway| gateway, echo);
    let half =
        stream::iter([Ok::<_, Status>(http_body::Frame::data(bytes::Bytes::from(vec![0; 3])))]);
    let body = http_body_util::StreamBody::new(half.chain(stream::pending()));
    let grpc = client.with("content-type", "application/grpc");
    let response =
        grpc.open("POST /routes.Routes/Create", tonic::body::Body::new(body), true).await;
    let status = Status::from_header_map(response.headers()).unwrap();
    assert!(status.issues().has(http::REQUEST_TIMEOUT));
}

#[tokio::test]
async fn rest_and_connect_keep_their_rules_limits_and_masking() {
    let client = start(|api| api).with("content-type", "application/json");
    let large = json!({"name": "x".repeat(5 << 20)}).to_string();
    for call in ["POST /v1/items", "POST /routes.Routes/Create"] {
        let answer = client.rest(call, r#"{"name": "internal"}"#).await;
        assert_eq!(answer.status, 500);
        assert!(!answer.text().contains("password"), "{call}");
        assert_eq!(client.rest(call, r#"{"pageSize": 101}"#).await.status, 400, "{call}");
        let answer = client.rest(call, &large).await;
        assert!([413, 429].contains(&answer.status), "{call}");
    }
}

#[tokio::test]
async fn the_log_tells_of_the_codes_that_would_change() {
    let logs = Logs::capture();
    let client = start(|api| api.mask_statuses(false));
    let hurried = client.with("grpc-timeout", "20m");
    let slow = crate::support::client::frame(0, b"\x0a\x04slow");
    assert_eq!(hurried.frames("/routes.Routes/Create", slow).await.header("grpc-status"), "1");
    assert_eq!(advice(&logs), ["Create: passive(false)"]);

    let undecodable = crate::support::client::frame(0, b"\x08\x01");
    assert_eq!(
        client.frames("/routes.Routes/Cancel", undecodable).await.header("grpc-status"),
        "13"
    );
    assert!(advice(&logs).contains(&"Cancel: passive(false)".to_owned()));
}
