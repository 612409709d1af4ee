//! One table of failures, over every protocol, in process and through the command.

use futures_util::TryStreamExt;
use http::HeaderMap;
use prost::Message;
use serde_json::{Value, json};
use tonic::Status;
use tonic_issues::{Api, Envelope, GatewayLayer, IssuesLayer, StatusExt, domain, http as codes};
use tower::ServiceBuilder;

use super::{LIMIT, envelope, frames, limited, post, schema};
use crate::{
    cli::binary::Folder,
    support::{
        Answer, Call, Client, Handlers, client::frame, schema as types, serve, server::Reply,
    },
};

fn cases() -> [(Value, &'static str); 8] {
    [
        (json!({"name": "a", "count": 6}), "string_too_short number_too_large"),
        (json!({"name": "a".repeat(LIMIT)}), "content_too_large"),
        (json!({"name": "taken"}), "unique"),
        (json!({"name": "busy"}), "too_many_requests"),
        (json!({"name": "missing"}), "not_found"),
        (json!({"name": "stranger"}), "unauthorized"),
        (json!({"name": "secret"}), "internal_server_error"),
        (json!({"name": "many"}), "unique"),
    ]
}

async fn fail(call: Call) -> Reply {
    let request = call.into_inner().try_next().await?.unwrap();
    Err(match types::to_json(&request)["name"].as_str().unwrap() {
        "taken" => domain::UNIQUE.at("name").into(),
        "busy" => codes::TOO_MANY_REQUESTS.retry_after(std::time::Duration::from_secs(2)).into(),
        "missing" => Status::not_found("No such <b>é</b>"),
        "stranger" => Status::unauthenticated(""),
        "many" => {
            let issues: tonic_issues::Issues<_> =
                (0..500).map(|n| domain::UNIQUE.meta("n", n)).collect();
            issues.into_result().unwrap_err().into()
        }
        _ => Status::internal("password=1"),
    })
}

fn of_grpc_web(answer: &Answer) -> Envelope {
    let mut fields: HeaderMap = answer.headers.clone();
    for (_, trailers) in frames(&answer.body) {
        for (name, value) in
            str::from_utf8(trailers).unwrap().lines().filter_map(|it| it.split_once(':'))
        {
            fields.insert(name.parse::<http::HeaderName>().unwrap(), value.trim().parse().unwrap());
        }
    }
    Status::from_header_map(&fields).unwrap().issues()
}

/// Each failure has an id of its own.
fn document(envelope: Envelope) -> Value {
    let mut json = serde_json::to_value(envelope).unwrap();
    json["issues"][0]["meta"].as_object_mut().unwrap().remove("error_id");
    json
}

async fn check(client: Client) {
    for (request, wanted) in cases() {
        let input = types::method(&client.pool, "Call").unwrap().input();
        let (json, binary) = (request.to_string(), types::message(input, &request).encode_to_vec());
        let by_grpc = client.grpc("Call", request).await.unwrap_err().issues();
        let mut codes: Vec<_> = by_grpc.iter().map(|issue| issue.code()).collect();
        codes.dedup();
        assert_eq!(codes.join(" "), wanted);

        for other in [
            of_grpc_web(&post(&client, "Call", "grpc-web+proto", frame(0, &binary)).await),
            client.rest("POST /call", &json).await.envelope(),
            envelope(&post(&client, "Call", "json", &json).await),
            envelope(&post(&client, "Call", "proto", &binary).await),
        ] {
            assert_eq!(document(other), document(by_grpc.clone()));
        }
    }
}

#[tokio::test]
async fn every_protocol_gets_the_same_envelope_in_process() {
    let set = schema();
    let api = limited(Api::builder(&*set)).build().unwrap();
    let stack = ServiceBuilder::new()
        .layer(GatewayLayer::new(&api).connect(true))
        .layer(tonic_web::GrpcWebLayer::new())
        .layer(IssuesLayer::new(&api));
    check(Client::new(serve(stack.service(Handlers::new(&set, fail))), &set)).await;
}

#[tokio::test]
async fn every_protocol_gets_the_same_envelope_through_the_command() {
    let (set, folder) = (schema(), Folder::new());
    folder.write("api.binpb", &set);
    let flags = format!("--connect --max-message-size {LIMIT}");
    let gateway = folder.before(serve(Handlers::new(&set, fail)), &flags).await;
    check(Client::new(gateway.client.address, &set)).await;
}
