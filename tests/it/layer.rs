//! The interceptor: every way for a call to fail ends in the same envelope on both protocols.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use serde_json::json;
use tonic::{Code, Response, Status, service::InterceptorLayer};
use tonic_issues::{
    Api, DomainIssues, Envelope, GatewayLayer, IssuesLayer, StatusExt, domain, http, path,
};
use tonic_types::{ErrorDetails, StatusExt as _};
use tower::{Layer, ServiceBuilder};

use crate::{
    status::detail_types,
    support::{
        Call, Client, Handlers, brief,
        client::{block_size, field, frame},
        echo, fail_with, fixtures,
        logs::Logs,
        serve,
        server::Reply,
        start, start_with,
    },
};

const MASKED: &str = "http: Internal Server Error (internal_server_error)";

/// Answers with the first message, and then as `then` says.
pub async fn one_then(call: Call, then: fn() -> Status) -> Reply {
    let ending = stream::once(async move {
        tokio::task::yield_now().await;
        Err(then())
    });
    Ok(Response::new(call.into_inner().take(1).chain(ending).boxed()))
}

#[tokio::test]
async fn an_error_in_headers_is_an_envelope_for_all_four_call_kinds() {
    let client = start(fixtures(), fail_with(|| Status::already_exists("taken")));
    for (call, method) in [
        ("POST /v1/items", "Create"),
        ("GET /v1/watch", "Watch"),
        ("POST /v1/collect", "Collect"),
        ("POST /v1/chat", "Chat"),
    ] {
        let (answer, status) = client.both(call, "{}", method, json!({})).await;
        assert_eq!(
            (answer.status, status.code(), status.message()),
            (409, Code::AlreadyExists, "taken")
        );
        assert_eq!(detail_types(&status), ["Envelope", "ErrorInfo"]);
    }
}

#[tokio::test]
async fn an_error_in_trailers_is_finished_for_all_four_call_kinds() {
    let client = start(fixtures(), |call| one_then(call, || domain::UNIQUE.at("page_size").into()));
    for method in ["Create", "Watch", "Collect", "Chat"] {
        let (received, status) = client.stream(method, &[json!({"name": "a"})]).await;
        assert_eq!(received, [json!({"name": "a"})]);
        assert_eq!(brief(&status.unwrap().issues()), ["/pageSize unique"]);
    }
    assert_eq!(client.rest("POST /v1/items", "{}").await.brief(), ["/pageSize unique"]);
}

#[tokio::test]
async fn internal_text_goes_to_the_log_under_the_id_that_the_caller_gets() {
    let logs = Logs::capture();
    for code in [Code::Unknown, Code::Internal, Code::DataLoss] {
        let debug = ErrorDetails::with_debug_info(vec!["frame".into()], "password");
        let client = start(
            fixtures(),
            fail_with(move || Status::with_error_details(code, "password\nforged", debug.clone())),
        );
        let status = client.grpc("Create", json!({})).await.unwrap_err();
        assert_eq!((status.code(), status.issues().to_string()), (code, MASKED.into()));
        assert!(!format!("{status:?}").contains("password"));

        let id = &status.issues().first().meta()["error_id"].clone();
        let event = json!({"level": "ERROR", "message": "call failed", "method": "/routes.Routes/Create", "layer": "http",
            "codes": "internal_server_error", "status": 500, "error_id": id, "cause": "password\nforged"});
        assert_eq!(logs.take(), [event]);
    }
}

#[tokio::test]
async fn each_failure_is_one_event_and_a_success_is_none() {
    let (logs, client) = (Logs::capture(), start(fixtures(), echo));
    client.rest("POST /v1/items", "{}").await.ok();
    client.rest("POST /v1/items", r#"{"pageSize":101,"x":1,"y":1}"#).await;
    let event = json!({"level": "INFO", "message": "call failed", "method": "/routes.Routes/Create", "layer": "contract",
        "codes": "number_too_large,field_unknown", "status": 400});
    assert_eq!(logs.take(), [event]);
}

#[tokio::test]
async fn one_switch_shows_internal_text() {
    let handlers: [fn() -> Status; 2] =
        [|| Status::internal("disk full"), || Envelope::internal("disk full").into()];
    for handler in handlers {
        let client = start_with(
            fixtures(),
            |api| api.mask_internal_errors(false),
            |g| g,
            fail_with(handler),
        );
        assert_eq!(client.get("/v1/items/a").await.detail(), "disk full");
    }
}

#[tokio::test]
async fn a_transport_error_shows_no_address_and_a_message_for_callers_stays() {
    for (message, detail) in [
        ("dial tcp 10.1.2.3:5432: refused", "Service Unavailable"),
        ("Back at noon", "Back at noon"),
    ] {
        let client = start(fixtures(), fail_with(move || Status::unavailable(message)));
        let (answer, status) = client.both("GET /v1/items/a", "", "GetItem", json!({})).await;
        assert_eq!((answer.status, &*answer.detail(), status.message()), (503, detail, detail));
    }
}

#[tokio::test]
async fn a_panic_in_the_call_the_future_or_the_stream_is_masked() {
    let api = Api::builder(fixtures()).build().unwrap();
    let in_call =
        InterceptorLayer::new(|_: tonic::Request<()>| -> Result<_, Status> { panic!("secret") });
    let stack = ServiceBuilder::new()
        .layer(GatewayLayer::new(&api))
        .layer(IssuesLayer::new(&api))
        .layer(in_call);
    let clients = [
        Client::new(serve(stack.service(Handlers::new(fixtures(), echo))), fixtures()),
        start(fixtures(), |_| async { panic!("secret") }),
        start(fixtures(), |call| one_then(call, || panic!("secret"))),
    ];
    for client in clients {
        let logs = Logs::capture();
        assert_eq!(client.grpc("Watch", json!({})).await.unwrap_err().issues().to_string(), MASKED);
        assert_eq!(logs.take()[0]["cause"], "panic: secret");
        assert_eq!(client.get("/v1/items/a").await.envelope().to_string(), MASKED);
    }
}

fn misspelled() -> Envelope {
    let paths = [
        path!["doc", "user_roles", "full_name", "full_name"],
        path!["doc", "coAuthors", "1", "birth_year"],
        path!["doc", "no_such", "due_time"],
    ];
    paths
        .map(|path| domain::INVALID.at(path))
        .into_iter()
        .collect::<DomainIssues>()
        .into_result()
        .unwrap_err()
}

#[tokio::test]
async fn paths_are_respelled_by_the_schema_and_map_keys_and_unknown_names_are_not() {
    let (answer, status) = start(fixtures(), fail_with(misspelled))
        .both("POST /v1/items", "", "Create", json!({}))
        .await;
    assert_eq!(
        answer.brief(),
        [
            "/doc/userRoles/full_name/fullName invalid",
            "/doc/coAuthors/1/birthYear invalid",
            "/doc/no_such/due_time invalid"
        ]
    );
    let fields =
        status.get_details_bad_request().unwrap().field_violations.into_iter().map(|v| v.field);
    assert_eq!(
        fields.collect::<Vec<_>>(),
        [
            r#"doc.user_roles["full_name"].full_name"#,
            "doc.co_authors[1].birth_year",
            "doc.no_such.due_time"
        ]
    );
}

#[tokio::test]
async fn proto_names_switch_paths_and_responses_together() {
    let client = start_with(fixtures(), |api| api.proto_names(true), |g| g, fail_with(misspelled));
    assert_eq!(
        client.rest("POST /v1/items", "").await.brief()[1],
        "/doc/co_authors/1/birth_year invalid"
    );
    let client = start_with(fixtures(), |api| api.proto_names(true), |g| g, echo);
    assert_eq!(
        client.get("/v1/items/a?pageSize=1").await.ok(),
        json!({"name": "a", "page_size": 1})
    );
    assert_eq!(
        client.get("/v1/items/a?pageSize=101").await.envelope().first().meta()["field"],
        "page_size"
    );
}

#[tokio::test]
async fn not_found_attaches_the_urls_path_on_both_protocols() {
    let client =
        start_with(fixtures(), |api| api.base_path("/v1/"), |g| g, fail_with(|| http::NOT_FOUND));
    for (call, method, request, path) in [
        ("GET /v1/items/a%2Fb%20c", "GetItem", json!({"name": "a/b c"}), path!["items", "a/b c"]),
        (
            "GET /v1/files/x%2Fy/7",
            "GetFile",
            json!({"name": "files/x%2Fy/7"}),
            path!["files", "x/y", "7"],
        ),
        (
            "POST /v1/items/page_size:cancel",
            "Cancel",
            json!({"name": "items/page_size"}),
            path!["items", "page_size"],
        ),
        ("GET /v1/docs/-5", "GetDoc", json!({"doc": {"id": "-5"}}), path!["docs", "-5"]),
    ] {
        assert_eq!(client.both(call, "", method, request).await.0.envelope().first().path(), &path);
    }
    assert_eq!(
        brief(&client.grpc("Unrouted", json!({})).await.unwrap_err().issues()),
        ["not_found"]
    );

    let own = start(fixtures(), fail_with(|| http::NOT_FOUND.at("page_size")));
    assert_eq!(own.get("/v1/items/a").await.brief(), ["/pageSize not_found"]);
}

#[tokio::test]
async fn metadata_and_a_retry_delay_reach_both_kinds_of_caller() {
    let client = start(
        fixtures(),
        fail_with(|| {
            let mut status =
                Status::from(http::TOO_MANY_REQUESTS.retry_after(Duration::from_millis(1200)));
            status.metadata_mut().insert("x-quota", "0".parse().unwrap());
            status
        }),
    );
    let (answer, status) = client.both("GET /v1/items/a", "", "GetItem", json!({})).await;
    assert_eq!(
        (answer.status, answer.header("retry-after"), answer.header("x-quota")),
        (429, "2", "0")
    );
    assert_eq!(status.issues().retry_after(), Some(Duration::from_millis(1200)));
    assert_eq!(status.metadata().get("x-quota").unwrap(), "0");
}

#[tokio::test]
async fn the_budget_can_be_lowered_or_raised_and_rest_shows_the_same_envelope() {
    let many = || {
        (0..300)
            .map(|i| domain::INVALID.at(path!["tags", i]))
            .collect::<DomainIssues>()
            .into_result()
            .unwrap_err()
    };
    for budget in [1024, 12_000] {
        let client =
            start_with(fixtures(), |api| api.trailer_budget(budget), |g| g, fail_with(many));
        let grpc = client.frames("/routes.Routes/Create", frame(0, &[])).await;
        assert!(
            (budget - 200..=budget - 42).contains(&block_size(&grpc.headers)),
            "{}",
            block_size(&grpc.headers)
        );
        assert_eq!(client.rest("POST /v1/items", "").await.text(), grpc.envelope().to_json());
    }
}

#[tokio::test]
async fn a_deadline_is_a_gateway_timeout_on_both_protocols() {
    let client = start(fixtures(), |_| std::future::pending());
    let (answer, _) =
        client.with("grpc-timeout", "30m").both("GET /v1/items/a", "", "GetItem", json!({})).await;
    assert_eq!(answer.outcome(), (504, "gateway_timeout".into()));
    let grpc =
        client.with("grpc-timeout", "30m").frames("/routes.Routes/GetItem", frame(0, &[])).await;
    assert_eq!(grpc.header("grpc-status"), "4");

    let client = start_with(
        fixtures(),
        |api| api.default_timeout(Duration::from_millis(30)),
        |g| g,
        |_| std::future::pending(),
    );
    let (answer, status) = client.both("GET /v1/items/a", "", "GetItem", json!({})).await;
    assert_eq!((answer.status, status.code()), (504, Code::DeadlineExceeded));
}

#[tokio::test]
async fn the_layer_works_with_no_descriptors() {
    let handlers = Handlers::new(fixtures(), fail_with(|| Status::internal("secret")));
    let client = Client::new(serve(IssuesLayer::default().layer(handlers)), fixtures());
    assert_eq!(
        client.grpc("Create", json!({"pageSize": 101})).await.unwrap_err().issues().to_string(),
        MASKED
    );
    let disguised = client
        .with("content-type", "text/plain")
        .frames("/routes.Routes/Create", frame(0, &[]))
        .await;
    assert_eq!(disguised.envelope().to_string(), MASKED);
}

#[tokio::test]
async fn bytes_that_do_not_decode_are_the_callers_fault() {
    let client = start(fixtures(), echo);
    for (path, message, why) in [
        (
            "/routes.Routes/Create",
            field(3, &field(2, b"\xff")),
            "/doc/title: The request is not a valid routes.Call: a string is not UTF-8",
        ),
        (
            "/routes.Routes/Query",
            vec![0x72, 9],
            "The request is not a valid types.All: a field is cut short or malformed",
        ),
    ] {
        let answer = client.frames(path, frame(0, &message)).await;
        assert_eq!(
            (answer.header("grpc-status"), answer.envelope().to_string()),
            ("3", format!("http: {why} (bad_request)"))
        );
    }
    for (body, why) in [
        (vec![], "The body has no message"),
        (
            [frame(0, &[]), frame(0, &[])].concat(),
            "The method takes one message, and a second was sent",
        ),
        (vec![0, 0, 0, 0, 9, 1], "The body ends in the middle of a message"),
        (frame(7, &[]), "The body is not made of gRPC frames"),
    ] {
        assert_eq!(client.frames("/routes.Routes/Create", body).await.detail(), why);
    }
}

#[tokio::test]
async fn a_call_that_is_cut_off_after_its_deadline_has_timed_out() {
    let late = |_| async {
        // No timer gets a turn meanwhile, as on a busy machine.
        std::thread::sleep(std::time::Duration::from_millis(30));
        Err(Status::unavailable("stream reset"))
    };
    let client = start(fixtures(), late).with("grpc-timeout", "20m");
    assert_eq!(client.get("/v1/items/a").await.outcome(), (504, "gateway_timeout".into()));
}
