//! The hot paths with no sockets: JSON both ways beside prost-reflect, the rules, statuses, and how
//! a whole REST call grows with its body and with the number of routes.

#[allow(dead_code)]
#[path = "../tests/it/support/schema.rs"]
mod schema;

use std::{collections::HashMap, convert::Infallible, hint::black_box};

use bytes::Bytes;
use criterion::{Criterion, criterion_group, criterion_main};
use http::{HeaderMap, Request, Response};
use http_body_util::{BodyExt, Full};
use prost::Message;
use prost_reflect::{DescriptorPool, DynamicMessage};
use serde_json::{Value, json};
use tonic::{Status, body::Body};
use tonic_issues::{
    __internals::{check, json_to_wire, wire_to_json},
    Api, GatewayLayer, IssuesLayer, StatusExt,
};
use tower::{ServiceBuilder, ServiceExt, service_fn};

const REQUEST: &str = "billing.v1.CreateInvoiceRequest";
const METHOD: &str = "/billing.v1.Billing/PreviewInvoice";
const SCHEMA: &str = include_str!("../examples/billing/proto/billing.proto");
const SMALL: &str = include_str!("data/small.json");
const LARGE: &str = include_str!("data/large.json");
const REFUSED: &str = include_str!("data/refused.json");

fn billing() -> Vec<u8> {
    schema::compile_source(SCHEMA)
}

fn json(criterion: &mut Criterion) {
    let api = Api::builder(billing()).build().unwrap();
    let descriptor =
        DescriptorPool::decode(&*billing()).unwrap().get_message_by_name(REQUEST).unwrap();
    for (size, json) in [("small", SMALL), ("large", LARGE)] {
        let wire = json_to_wire(&api, REQUEST, json, false).unwrap();
        let mut group = criterion.benchmark_group(size);
        group.bench_function("read", |b| {
            b.iter(|| {
                json_to_wire(
                    &api,
                    REQUEST,
                    str::from_utf8(black_box(json.as_bytes())).unwrap(),
                    false,
                )
                .unwrap()
            })
        });
        group.bench_function("read_prost_reflect", |b| {
            b.iter(|| {
                let mut text = serde_json::Deserializer::from_slice(black_box(json.as_bytes()));
                DynamicMessage::deserialize(descriptor.clone(), &mut text).unwrap().encode_to_vec()
            })
        });
        group.bench_function("write", |b| {
            b.iter(|| wire_to_json(&api, REQUEST, black_box(&wire), false, false).unwrap())
        });
        group.bench_function("write_prost_reflect", |b| {
            b.iter(|| {
                serde_json::to_vec(
                    &DynamicMessage::decode(descriptor.clone(), black_box(&*wire)).unwrap(),
                )
                .unwrap()
            })
        });
        group
            .bench_function("rules", |b| b.iter(|| check(&api, METHOD, black_box(&wire)).unwrap()));
    }
}

/// `validate` beside the least that it has to do.
fn validate(criterion: &mut Criterion) {
    #[derive(Message)]
    struct Line {
        #[prost(string, tag = "1")]
        description: String,
        #[prost(int32, tag = "2")]
        quantity: i32,
        #[prost(int64, tag = "3")]
        unit_cents: i64,
    }
    #[derive(Message)]
    struct Invoice {
        #[prost(string, tag = "2")]
        number: String,
        #[prost(string, tag = "3")]
        customer_email: String,
        #[prost(int32, tag = "4")]
        state: i32,
        #[prost(message, repeated, tag = "5")]
        lines: Vec<Line>,
        #[prost(map = "string, string", tag = "6")]
        labels: HashMap<String, String>,
        #[prost(message, tag = "7")]
        due_time: Option<prost_types::Timestamp>,
    }
    #[derive(Message)]
    struct Create {
        #[prost(message, tag = "1")]
        invoice: Option<Invoice>,
    }
    impl prost::Name for Create {
        const NAME: &str = "CreateInvoiceRequest";
        const PACKAGE: &str = "billing.v1";

        fn full_name() -> String {
            REQUEST.into()
        }
    }

    let api = Api::builder(billing()).build().unwrap();
    let request = Create::decode(&*json_to_wire(&api, REQUEST, SMALL, false).unwrap()).unwrap();
    let mut group = criterion.benchmark_group("validate");
    group.bench_function("whole", |b| b.iter(|| api.validate(black_box(&request)).unwrap()));
    group.bench_function("encode_and_rules", |b| {
        b.iter(|| check(&api, METHOD, &black_box(&request).encode_to_vec()).unwrap())
    });
}

fn refusal(criterion: &mut Criterion) {
    let api = Api::builder(billing()).build().unwrap();
    let wire = json_to_wire(&api, REQUEST, REFUSED, false).unwrap();
    let envelope = check(&api, METHOD, &wire).unwrap_err();
    let status = Status::from(envelope.clone());
    let mut group = criterion.benchmark_group("refused");
    group
        .bench_function("rules", |b| b.iter(|| check(&api, METHOD, black_box(&wire)).unwrap_err()));
    group.bench_function("to_status", |b| b.iter(|| Status::from(black_box(&envelope).clone())));
    group.bench_function("from_status", |b| b.iter(|| black_box(&status).issues()));
    group.bench_function("to_json", |b| b.iter(|| black_box(&envelope).to_json()));
}

/// A gRPC service that answers with the request's frame, so that all the cost is the layers'.
async fn echo(request: Request<Body>) -> Result<Response<Body>, Infallible> {
    let frame = request.into_body().collect().await.unwrap().to_bytes();
    let trailers = HeaderMap::from_iter([("grpc-status".parse().unwrap(), 0.into())]);
    let body = Full::new(frame).with_trailers(std::future::ready(Some(Ok(trailers))));
    Ok(Response::builder()
        .header("content-type", "application/grpc")
        .body(Body::new(body))
        .unwrap())
}

fn rest_call(criterion: &mut Criterion, name: &str, set: Vec<u8>, path: &str, body: String) {
    let (api, body) = (Api::builder(set).build().unwrap(), Bytes::from(body));
    let stack = ServiceBuilder::new()
        .layer(GatewayLayer::new(&api))
        .layer(IssuesLayer::new(&api))
        .service(service_fn(echo));
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    criterion.benchmark_group("call").bench_function(name, |b| {
        b.iter(|| {
            let request = Request::post(path).body(Full::new(body.clone())).unwrap();
            let response = runtime.block_on(stack.clone().oneshot(request)).unwrap();
            assert_eq!(response.status(), 200);
        })
    });
}

fn growth(criterion: &mut Criterion) {
    // The schema gets room for ten times the lines, and a response that `echo` can give.
    let source = SCHEMA.replace("max_items = 1000", "max_items = 10000").replace(
        "PreviewInvoice(CreateInvoiceRequest) returns (Invoice)",
        "PreviewInvoice(CreateInvoiceRequest) returns (CreateInvoiceRequest)",
    );
    for times in [1, 10] {
        let mut body: Value = serde_json::from_str(LARGE).unwrap();
        let lines = body["invoice"]["lines"].as_array().unwrap();
        body["invoice"]["lines"] = json!(vec![lines.clone(); times].concat());
        let set = schema::compile_source(&source);
        rest_call(
            criterion,
            &format!("large_x{times}"),
            set,
            "/api/v1/invoices:preview",
            body.to_string(),
        );
    }
    for routes in [10, 1000] {
        let method = |n| {
            format!(
                r#"rpc M{n}(M) returns (M) {{ option (google.api.http) = {{post: "/v1/r{n}/{{id}}", body: "*"}}; }}"#
            )
        };
        let methods: String = (0..routes).map(method).collect();
        let set =
            schema::compile(&format!("service S {{ {methods} }} message M {{ string id = 1; }}"));
        rest_call(
            criterion,
            &format!("routes_{routes}"),
            set,
            &format!("/v1/r{}/42", routes - 1),
            "{}".into(),
        );
    }
}

/// One field with no rule that is run, with CEL, and with a pattern in CEL; then a growing list.
fn cel(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("cel");
    let ten_thousand = json!({"v": vec!["word"; 10_000]});
    let hundred_thousand = json!({"v": vec!["word"; 100_000]});
    let each = "repeated.items.cel_expression = \"this.matches('^[a-z]+$')\"";
    for (name, kind, rule, request) in [
        ("none", "int32", "required = true", json!({"v": 7})),
        ("simple", "int32", "cel_expression = 'this > 0 && this % 2 == 1'", json!({"v": 7})),
        (
            "pattern",
            "string",
            "cel_expression = \"this.matches('^[a-z]+$')\"",
            json!({"v": "word"}),
        ),
        ("items_x1", "repeated string", each, ten_thousand),
        ("items_x10", "repeated string", each, hundred_thousand),
    ] {
        let set = schema::compile(&format!(
            "service S {{ rpc A(M) returns (M); }} message M {{ {kind} v = 1 [(buf.validate.field).{rule}]; }}"
        ));
        let api = Api::builder(set).build().unwrap();
        let wire = json_to_wire(&api, "t.M", &request.to_string(), false).unwrap();
        group.bench_function(name, |b| b.iter(|| check(&api, "/t.S/A", black_box(&wire)).unwrap()));
    }
}

criterion_group!(benches, cel, json, validate, refusal, growth);
criterion_main!(benches);
