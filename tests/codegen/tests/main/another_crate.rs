//! docs/generating.md, "Code from another crate". That crate is tonic-health, whose messages have
//! no `prost::Name`.

use prost::Message;
use tonic::{Code, Request, Response, Status, codegen::BoxStream};
use tonic_health::pb::{
    FILE_DESCRIPTOR_SET, HealthCheckRequest, HealthCheckResponse,
    health_client::HealthClient,
    health_server::{Health, HealthServer},
};
use tonic_issues::{Api, ApiBuilder, IssuesLayer, StatusExt, contract, domain, http};
use tower::Layer;

/// What `generate rust` writes for proto/health.proto.
const FROM_PROTOS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/health/grpc.health.v1.binpb"));

#[allow(dead_code)]
mod own_copy {
    include!(concat!(env!("OUT_DIR"), "/health/grpc.health.v1.rs"));
}

struct Checks;

#[tonic::async_trait]
impl Health for Checks {
    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        match request.get_ref().service.as_str() {
            "" => Err(domain::REQUIRED.at("service").into()),
            "database" => Err(Status::internal("password=x")),
            _ => Ok(Response::new(HealthCheckResponse { status: 1 })),
        }
    }

    type WatchStream = BoxStream<HealthCheckResponse>;

    async fn watch(
        &self,
        _: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        Err(http::NOT_IMPLEMENTED.into())
    }
}

async fn check(api: &Api, service: &str) -> Result<i32, Status> {
    let mut client = HealthClient::new(IssuesLayer::new(api).layer(HealthServer::new(Checks)));
    let response = client.check(HealthCheckRequest { service: service.to_owned() }).await?;
    Ok(response.into_inner().status)
}

async fn assert_serves_with_envelopes(api: &Api) {
    assert_eq!(check(api, "shop").await.unwrap(), 1);

    let issues = check(api, "").await.unwrap_err().issues();
    assert!(issues.first().is(domain::REQUIRED));
    assert_eq!(issues.first().pointer(), "/service");

    let masked = check(api, "database").await.unwrap_err();
    assert_eq!(masked.code(), Code::Internal);
    assert!(!masked.message().contains("password"));
    assert!(masked.issues().first().meta().contains_key("error_id"));
}

#[tokio::test]
async fn the_crate_has_a_descriptor_set() {
    let api = Api::builder(FILE_DESCRIPTOR_SET).build().unwrap();
    assert!(api.method("/grpc.health.v1.Health/Check").is_some());
    assert_serves_with_envelopes(&api).await;
}

#[tokio::test]
async fn only_protos_are_at_hand_and_a_rule_is_added_to_them() {
    let api = Api::builder(FROM_PROTOS).build().unwrap();
    assert_serves_with_envelopes(&api).await;

    let issues = check(&api, "a long name").await.unwrap_err().issues();
    assert!(issues.first().is(contract::STRING_TOO_LONG));
    assert_eq!(issues.first().pointer(), "/service");
}

#[tokio::test]
async fn there_are_no_descriptors_at_all() {
    let api = ApiBuilder::default().build().unwrap();
    assert_serves_with_envelopes(&api).await;
}

#[test]
fn a_message_with_no_type_name_is_validated_as_a_copy() {
    let api = Api::builder(FROM_PROTOS).build().unwrap();
    let theirs = HealthCheckRequest { service: "a long name".to_owned() };
    let ours = own_copy::HealthCheckRequest::decode(&*theirs.encode_to_vec()).unwrap();
    assert!(api.validate(&ours).unwrap_err().first().is(contract::STRING_TOO_LONG));
}
