//! Hooks, request ids, the log, spans, and an error body of the user's own.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use tonic::transport::Server;
use tonic_issues::{Api, ApiBuilder, Envelope, GatewayLayer, IssuesLayer, StatusExt, http};
use tower::ServiceBuilder;

use crate::{
    layer::one_then,
    support::{
        Client, Handlers, echo, fail_with, fixtures, logs::Logs, serve, server::listen, start,
        start_with,
    },
};

type Seen = Arc<Mutex<Vec<String>>>;

fn take(seen: &Seen) -> Vec<String> {
    std::mem::take(&mut seen.lock().unwrap())
}

fn watched(api: ApiBuilder, seen: &Seen) -> ApiBuilder {
    let seen = seen.clone();
    api.on_failure(move |failure| {
        let cause = failure.cause().map(|cause| (cause.is::<std::io::Error>(), cause.to_string()));
        let user = failure.headers()["x-user"].to_str().unwrap().to_owned();
        seen.lock().unwrap().push(format!("{:?} {user} {cause:?}", failure.method()));
        failure.add_meta("user", user);
    })
}

fn disk_full() -> tonic::Status {
    Envelope::internal(std::io::Error::other("disk full")).into()
}

#[tokio::test]
async fn on_failure_and_the_log_see_each_failure_once_with_its_cause() {
    let (seen, logs) = (Seen::default(), Logs::capture());
    let at_once = start_with(fixtures(), |api| watched(api, &seen), |it| it, fail_with(disk_full));
    let later = start_with(
        fixtures(),
        |api| watched(api, &seen),
        |it| it,
        |call| one_then(call, disk_full),
    );
    for client in [at_once.with("x-user", "ada"), later.with("x-user", "ada")] {
        let status = client.grpc("Watch", json!({})).await.unwrap_err();
        assert_eq!(status.issues().first().meta()["user"], "ada");
        assert!(client.get("/v1/watch").await.text().contains(r#""user":"ada""#));
        assert_eq!(
            take(&seen),
            [r#"Some("/routes.Routes/Watch") ada Some((true, "disk full"))"#; 2]
        );
        let causes: Vec<_> =
            logs.take().iter().map(|event| json!([event["message"], event["cause"]])).collect();
        assert_eq!(causes, vec![json!(["call failed", "disk full"]); 2]);

        client.get("/nowhere").await;
        client
            .both(
                "GET /v1/items/a?pageSize=101",
                "",
                "GetItem",
                json!({"name": "a", "pageSize": 101}),
            )
            .await;
        assert_eq!(
            take(&seen),
            [
                "None ada None",
                r#"Some("/routes.Routes/GetItem") ada None"#,
                r#"Some("/routes.Routes/GetItem") ada None"#
            ]
        );
        assert_eq!(logs.take().len(), 3);
    }
}

#[tokio::test]
async fn a_hook_that_panics_loses_no_answer() {
    let hooks = |api: ApiBuilder| {
        api.on_call(|_| |_: Option<&Envelope>| panic!("at the end"))
            .on_call(|_| -> fn(Option<&Envelope>) { panic!("at the start") })
            .on_failure(|_| panic!("in between"))
            .on_failure(|failure| failure.add_meta("next", true))
    };
    let body = |gateway: GatewayLayer| gateway.error_body(|_| -> () { panic!("in the body") });
    let client = start_with(fixtures(), hooks, body, echo);
    let (answer, _) = client
        .both("POST /v1/items", r#"{"pageSize":101}"#, "Create", json!({"pageSize": 101}))
        .await;
    assert_eq!(answer.brief(), ["/pageSize number_too_large actual=101 max=100 next=true"]);
    assert_eq!(client.get("/v1/items/a").await.ok(), json!({"name": "a"}));
}

#[tokio::test]
async fn on_call_sees_each_call_start_and_end() {
    let (ended, mut ends) = tokio::sync::mpsc::unbounded_channel();
    let hook = |api: ApiBuilder| {
        api.on_call(move |call| {
            let (ended, method) = (ended.clone(), call.method().unwrap_or("none").to_owned());
            move |failure| {
                ended.send(format!("{method} {:?}", failure.map(|it| it.first().code()))).unwrap()
            }
        })
    };
    let client = start_with(fixtures(), hook, |it| it, echo);
    client.get("/v1/items/a").await;
    assert_eq!(ends.recv().await.unwrap(), "/routes.Routes/GetItem None");
    client.grpc("Watch", json!({"pageSize": 101})).await.unwrap_err();
    assert_eq!(ends.recv().await.unwrap(), r#"/routes.Routes/Watch Some("number_too_large")"#);
    client.get("/nowhere").await;
    assert_eq!(ends.recv().await.unwrap(), r#"none Some("not_found")"#);
}

#[tokio::test]
async fn the_request_id_is_the_named_header_or_else_the_trace_id() {
    const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
    let logs = Logs::capture();
    let client = start_with(
        fixtures(),
        |api| api.request_id("X-Request-Id"),
        |it| it,
        fail_with(|| http::GONE),
    );
    let traced = client.with("traceparent", format!("00-{TRACE}-00f067aa0ba902b7-01"));
    for (client, id) in [
        (traced.with("x-request-id", "a\"<b>"), json!("a\"<b>")),
        (traced.with("x-request-id", "x".repeat(999)), json!("x".repeat(128))),
        (traced.clone(), json!(TRACE)),
        (client.with("traceparent", format!("ff-{TRACE}-00f067aa0ba902b7-01")), Value::Null),
        (client.with("traceparent", format!("00-{:032}-00f067aa0ba902b7-01", 0)), Value::Null),
    ] {
        let (answer, _) = client.both("POST /v1/items", "", "Create", json!({})).await;
        assert_eq!(answer.envelope().first().meta().get("request_id").unwrap_or(&Value::Null), &id);
        assert_eq!(logs.take()[0]["request_id"], id);
    }
    let error = ApiBuilder::default().request_id("request id").build().unwrap_err();
    assert_eq!(error.to_string(), r#"the request id's header "request id" is no header name"#);
}

#[tokio::test]
async fn a_404_and_a_failure_in_mid_stream_are_logged_in_the_requests_span() {
    let (logs, api, (address, incoming)) =
        (Logs::capture(), Api::builder(fixtures()).build().unwrap(), listen());
    let server = Server::builder().accept_http1(true).trace_fn(|_| tracing::info_span!("request"));
    let handlers = Handlers::new(fixtures(), |call| one_then(call, || http::GONE.into()));
    tokio::spawn(
        server
            .layer(GatewayLayer::new(&api))
            .layer(IssuesLayer::new(&api))
            .serve_with_incoming(handlers, incoming),
    );
    let client = Client::new(address, fixtures());
    client.get("/nowhere").await;
    client.get("/v1/watch").await;
    client.grpc("Watch", json!({})).await.unwrap_err();
    assert_eq!(logs.take_spans(), vec![json!({"name": "request"}); 3]);
}

#[tokio::test]
async fn a_calls_own_span_has_opentelemetrys_attributes() {
    let logs = Logs::capture();
    let client = start_with(
        fixtures(),
        |api| api.spans(true),
        |it| it,
        fail_with(|| http::SERVICE_UNAVAILABLE),
    );
    client.both("POST /v1/items", "", "Create", json!({})).await;
    let span = json!({"name": "rpc", "otel.name": "routes.Routes/Create", "otel.kind": "server", "otel.status_code": "ERROR",
        "rpc.system.name": "grpc", "rpc.method": "routes.Routes/Create", "rpc.response.status_code": "UNAVAILABLE",
        "error.type": "service_unavailable"});
    assert_eq!(logs.take_spans(), vec![span; 2]);
}

#[tokio::test]
async fn an_outer_layer_can_read_the_finished_failure() {
    let (api, seen) = (Api::builder(fixtures()).build().unwrap(), Seen::default());
    let stack = ServiceBuilder::new().layer(GatewayLayer::new(&api)).layer(IssuesLayer::new(&api));
    let outside = seen.clone();
    let service = tower::util::MapResponse::new(
        stack.service(Handlers::new(fixtures(), fail_with(disk_full))),
        move |response: ::http::Response<_>| {
            outside
                .lock()
                .unwrap()
                .push(response.extensions().get::<Envelope>().unwrap().first().code().into());
            response
        },
    );
    let client = Client::new(serve(service), fixtures());
    client.get("/v1/items/a").await;
    client.grpc("GetItem", json!({})).await.unwrap_err();
    assert_eq!(take(&seen), ["internal_server_error"; 2]);
}

#[tokio::test]
async fn a_rest_error_can_have_a_body_of_the_users_own() {
    let own = |gateway: GatewayLayer| {
        gateway.error_body(|envelope| json!({"why": envelope.first().code()}))
    };
    let client =
        start_with(fixtures(), |api| api, own, |call| one_then(call, || http::GONE.into()));
    let answer = client.get("/v1/items/a").await;
    assert_eq!((answer.status, answer.text()), (410, r#"{"why":"gone"}"#));
    assert_eq!(
        client.get("/v1/watch").await.text(),
        "{\"result\":{}}\n{\"error\":{\"why\":\"gone\"}}\n"
    );
    let usual =
        start(fixtures(), fail_with(|| http::GONE)).grpc("Create", json!({})).await.unwrap_err();
    assert_eq!(client.grpc("Create", json!({})).await.unwrap_err().issues(), usual.issues());
}
