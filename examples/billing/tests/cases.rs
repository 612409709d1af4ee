//! Runs `cases.json`, and a few calls that it cannot express, against the server on a real socket.

use billing::pb::{self, billing_client::BillingClient};
use http::{HeaderMap, Request};
use http_body_util::BodyExt;
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use prost_reflect::{DescriptorPool, DynamicMessage};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tonic::{Status, metadata::MetadataMap};
use tonic_issues::{Envelope, StatusExt};

async fn start() -> String {
    start_with(|listener| billing::serve_api(billing::brief_api().unwrap(), listener)).await
}

async fn start_with<F: Future<Output: Send> + Send + 'static>(
    serve: fn(TcpListener) -> F,
) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(serve(listener));
    origin
}

async fn rest(
    origin: &str,
    method: &str,
    path: &str,
    headers: &HeaderMap,
    body: String,
) -> (u16, String) {
    let mut request =
        Request::builder().method(method).uri(format!("{origin}{path}")).body(body).unwrap();
    *request.headers_mut() = headers.clone();
    let response =
        Client::builder(TokioExecutor::new()).build_http().request(request).await.unwrap();
    let status = response.status().as_u16();
    (
        status,
        String::from_utf8(response.into_body().collect().await.unwrap().to_bytes().into()).unwrap(),
    )
}

/// The failure of a call through the generated client.
async fn grpc(origin: &str, method: &str, headers: &HeaderMap, request: &Value) -> Status {
    let service = DescriptorPool::decode(pb::DESCRIPTOR_SET)
        .unwrap()
        .get_service_by_name("billing.v1.Billing")
        .unwrap();
    let input = service.methods().find(|found| found.name() == method).unwrap().input();
    let message = DynamicMessage::deserialize(input, request).unwrap();
    let metadata = MetadataMap::from_headers(headers.clone());
    let mut client = BillingClient::connect(origin.to_owned()).await.unwrap();
    macro_rules! call {
        ($method:ident) => {
            client
                .$method(tonic::Request::from_parts(
                    metadata,
                    Default::default(),
                    message.transcode_to().unwrap(),
                ))
                .await
                .unwrap_err()
        };
    }
    match method {
        "CreateInvoice" => call!(create_invoice),
        "GetInvoice" => call!(get_invoice),
        "DeleteInvoice" => call!(delete_invoice),
        "PayInvoice" => call!(pay_invoice),
        "ListInvoices" => call!(list_invoices),
        other => panic!("no case calls {other}"),
    }
}

/// Whether the values are equal, where an expected `"*"` stands for anything.
fn matches(expected: &Value, actual: &Value) -> bool {
    match (expected, actual) {
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.iter().all(|(key, value)| matches(value, &b[key]))
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| matches(a, b))
        }
        _ => expected == "*" || expected == actual,
    }
}

#[tokio::test]
async fn every_case_gets_its_answer_and_the_same_bytes_on_both_protocols() {
    let origin = start().await;
    let cases: Vec<Value> = serde_json::from_str(include_str!("../cases.json")).unwrap();
    assert_eq!(cases.len(), 21);
    for case in cases {
        let text = |pointer| case.pointer(pointer).and_then(Value::as_str).unwrap_or_default();
        let headers = case["headers"].as_object().into_iter().flatten();
        let headers = headers
            .map(|(name, value)| (name.parse().unwrap(), value.as_str().unwrap().parse().unwrap()))
            .collect();
        let body = case.pointer("/http/json").map_or(text("/http/raw").into(), Value::to_string);

        let (status, answer) =
            rest(&origin, text("/http/method"), text("/http/path"), &headers, body).await;
        assert_eq!(status, case["expect"]["status"], "{}: {answer}", text("/name"));
        assert!(
            matches(&case["expect"]["body"], &serde_json::from_str(&answer).unwrap()),
            "{}: {answer}",
            text("/name")
        );

        if let Some(request) = case.pointer("/rpc/request") {
            let status = grpc(&origin, text("/rpc/method"), &headers, request).await;
            assert_eq!(
                format!("{:?}", status.code()).to_uppercase(),
                text("/expect/grpc").replace('_', "")
            );
            assert_eq!(status.issues().to_json(), answer, "{}", text("/name"));
        }
    }
}

#[tokio::test]
async fn three_hundred_bad_lines_give_both_clients_one_envelope_within_the_budget() {
    let (origin, headers) = (start().await, HeaderMap::new());
    let request =
        json!({"invoice": {"number": "INV-900", "lines": vec![json!({"description": "x"}); 300]}});
    let (_, answer) =
        rest(&origin, "POST", "/api/v1/invoices", &headers, request.to_string()).await;
    let status = grpc(&origin, "CreateInvoice", &headers, &request).await;
    let issues = status.issues();
    assert_eq!(issues.to_json(), answer);
    assert!(issues.iter().len() >= 20);
    assert_eq!(issues.iter().len() + issues.omitted() as usize, 600);

    let mut block = status.metadata().clone().into_headers();
    status.add_header(&mut block).unwrap();
    let pseudo_header = ":status200".len() + 32;
    assert!(
        block.iter().map(|(name, value)| name.as_str().len() + value.len() + 32).sum::<usize>()
            + pseudo_header
            <= 8192
    );
}

#[tokio::test]
async fn an_import_stores_all_or_nothing() {
    let (origin, headers) = (start().await, HeaderMap::new());
    let import = async |numbers: [&str; 2]| {
        let lines = numbers.map(|number| json!({"invoice": {"number": number}}).to_string());
        rest(&origin, "POST", "/api/v1/invoices:import", &headers, lines.join("\n")).await
    };
    let drafts = async || {
        rest(&origin, "GET", "/api/v1/invoices?states=STATE_DRAFT", &headers, String::new())
            .await
            .1
            .lines()
            .count()
    };

    assert_eq!(import(["INV-003", "INV-001"]).await.0, 422);
    assert!(import(["INV-003", ""]).await.1.contains(r#""message_index":1"#));
    assert_eq!(drafts().await, 1);
    assert_eq!(import(["INV-003", "INV-004"]).await, (200, r#"{"created":2}"#.into()));
    assert_eq!(drafts().await, 3);
}

#[tokio::test]
async fn a_copy_is_201_with_its_location_and_a_discard_is_204() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(billing::serve(listener));
    let client = hyper_util::client::legacy::Client::builder(hyper_util::rt::TokioExecutor::new())
        .build_http();
    let post = |path: &str, body: &str| {
        client
            .request(http::Request::post(format!("{origin}{path}")).body(body.to_owned()).unwrap())
    };

    let copied = post("/api/v1/invoices/1:copy", r#"{"number":"INV-003"}"#).await.unwrap();
    assert_eq!(
        (copied.status().as_u16(), copied.headers()["location"].as_bytes()),
        (201, &b"/api/v1/invoices/3"[..])
    );
    for (id, status) in [(3, 204), (3, 404), (1, 409)] {
        assert_eq!(
            post(&format!("/api/v1/invoices/{id}:discard"), "").await.unwrap().status(),
            status
        );
    }
}

#[tokio::test]
async fn a_patch_changes_only_what_it_sends_and_a_delete_is_for_good() {
    let origin = start().await;
    let admin =
        HeaderMap::from_iter([(http::header::AUTHORIZATION, "Bearer admin".parse().unwrap())]);
    let call = async |method, body: &str| {
        rest(&origin, method, "/api/v1/invoices/2", &admin, body.into()).await
    };

    let patched: Value =
        serde_json::from_str(&call("PATCH", r#"{"customerEmail":"a@example.com"}"#).await.1)
            .unwrap();
    assert_eq!(
        (&patched["number"], &patched["customerEmail"]),
        (&json!("INV-002"), &json!("a@example.com"))
    );
    assert_eq!(call("DELETE", "").await, (200, "{}".into()));
    for method in ["GET", "PATCH", "DELETE"] {
        assert_eq!(call(method, r#"{"labels":{}}"#).await.0, 404);
    }
}

#[tokio::test]
async fn a_swedish_caller_gets_swedish_details_on_both_protocols() {
    let origin = start().await;
    let headers = HeaderMap::from_iter([(http::header::ACCEPT_LANGUAGE, "sv-SE".parse().unwrap())]);
    let (_, answer) =
        rest(&origin, "POST", "/api/v1/invoices/2:pay", &headers, String::new()).await;
    let issues = grpc(&origin, "PayInvoice", &headers, &json!({"id": "2"})).await.issues();
    assert_eq!(serde_json::from_str::<Envelope>(&answer).unwrap(), issues);
    assert!(issues.has(pb::billing_code::INSUFFICIENT_FUNDS));
    assert_eq!(issues.first().detail(), "Beloppet räcker inte: 12000 öre ska betalas");
}

#[tokio::test]
async fn unless_it_is_brief_the_server_says_what_to_do_in_the_callers_language() {
    let origin = start_with(billing::serve).await;
    let request = json!({"invoice": {"number": "A1", "lines": [{"description": "Audit"}]}});
    for (language, wanted) in
        [("en", "Must be from 1 to 9999"), ("sv", "Måste vara minst 1 och högst 9999")]
    {
        let headers =
            HeaderMap::from_iter([(http::header::ACCEPT_LANGUAGE, language.parse().unwrap())]);
        let (_, answer) =
            rest(&origin, "POST", "/api/v1/invoices", &headers, request.to_string()).await;
        let issues = grpc(&origin, "CreateInvoice", &headers, &request).await.issues();
        assert_eq!((issues.to_json(), issues.first().detail()), (answer, wanted));
    }
}
