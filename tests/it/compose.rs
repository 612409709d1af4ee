//! The two layers among other people's layers and services, on one port.

use std::time::Duration;

use axum::routing::get;
use http::StatusCode;
use prost::Message;
use serde_json::json;
use tonic::{
    Code, Status,
    body::Body,
    server::NamedService,
    service::{InterceptorLayer, Routes},
    transport::{Channel, Server},
};
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tonic_issues::{Api, GatewayLayer, IssuesLayer, StatusExt, http as codes};
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_client::ServerReflectionClient,
    server_reflection_request::MessageRequest,
};
use tower::{Layer, ServiceBuilder};
use tower_http::{
    compression::CompressionLayer, cors::CorsLayer, validate_request::ValidateRequestHeaderLayer,
};

use crate::support::{
    Call, Client, Handlers, client::frame, echo, fixtures, serve, server::listen,
};

impl NamedService for Handlers {
    const NAME: &'static str = "routes.Routes";
}

fn api() -> Api {
    Api::builder(fixtures()).build().unwrap()
}

#[tokio::test]
async fn interceptors_extensions_and_the_peer_address_reach_a_rest_calls_handler() {
    let (api, (address, incoming)) = (api(), listen());
    let identify = InterceptorLayer::new(|mut request: tonic::Request<()>| {
        let user = request
            .metadata()
            .get("authorization")
            .ok_or(Status::from(codes::UNAUTHORIZED))?
            .clone();
        request.extensions_mut().insert(user.to_str().unwrap().to_owned());
        Ok(request)
    });
    let handlers = Handlers::new(fixtures(), |call: Call| async move {
        let (user, outer) =
            (call.extensions().get::<String>().unwrap(), call.extensions().get::<u8>().unwrap());
        Err(Status::aborted(format!("{user} {outer} {}", call.remote_addr().unwrap().ip())))
    });
    let server = Server::builder()
        .accept_http1(true)
        .layer(axum::Extension(7u8))
        .layer(GatewayLayer::new(&api));
    tokio::spawn(
        server
            .layer(identify)
            .layer(IssuesLayer::new(&api))
            .add_service(handlers)
            .serve_with_incoming(incoming),
    );

    let client = Client::new(address, fixtures());
    assert_eq!(client.both("GET /v1/items/a", "", "GetItem", json!({})).await.0.status, 401);
    assert_eq!(
        client.with("authorization", "ada").get("/v1/items/a").await.detail(),
        "ada 7 127.0.0.1"
    );
}

#[tokio::test]
async fn grpc_web_health_reflection_cors_compression_and_axum_share_the_port() {
    let (api, (address, incoming)) = (api(), listen());
    let pages = axum::Router::new()
        .route("/hello", get(|| async { "hi" }))
        .route("/gone", get(|| async { codes::GONE }));
    let reflection = tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(fixtures());
    let services = Routes::new(Handlers::new(fixtures(), echo))
        .add_service(tonic_health::server::health_reporter().1)
        .add_service(reflection.build_v1().unwrap());
    // tonic-web answers 400 to whatever else comes over HTTP/1, so it goes around the gRPC services only.
    let grpc =
        ServiceBuilder::new().layer(tonic_web::GrpcWebLayer::new()).layer(IssuesLayer::new(&api));
    let routes = Routes::from(pages.merge(services.into_axum_router().route_layer(grpc)));
    let mut server = Server::builder()
        .accept_http1(true)
        .layer(CorsLayer::permissive())
        .layer(CompressionLayer::new())
        .layer(GatewayLayer::new(&api).pass_unmatched(true));
    tokio::spawn(server.add_routes(routes).serve_with_incoming(incoming));
    let client = Client::new(address, fixtures());

    assert_eq!(client.get("/hello").await.text(), "hi");
    assert_eq!(client.get("/gone").await.outcome(), (410, "gone".into()));
    assert_eq!(client.get("/nowhere").await.brief(), ["/nowhere not_found"]);

    let browser = client.with("origin", "http://app.example").with("accept-encoding", "gzip");
    let answer = browser.get("/v1/items/a?pageSize=101").await;
    assert_eq!(
        (
            answer.status,
            answer.header("access-control-allow-origin"),
            answer.header("content-encoding")
        ),
        (400, "*", "gzip")
    );
    assert_eq!(
        browser
            .with("access-control-request-method", "PATCH")
            .rest("OPTIONS /v1/docs/1", "")
            .await
            .status,
        200
    );

    let web = client.with("content-type", "application/grpc-web+proto");
    assert!(
        web.rest("POST /routes.Routes/GetItem", frame(0, &[16, 1]))
            .await
            .body
            .ends_with(b"grpc-status:0\r\n")
    );
    let refused = web.rest("POST /routes.Routes/GetItem", frame(0, &[16, 101])).await;
    assert_eq!(refused.envelope().to_json(), client.get("/v1/items/a?pageSize=101").await.text());

    let channel =
        Channel::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap();
    let health =
        HealthClient::new(channel.clone()).check(HealthCheckRequest::default()).await.unwrap();
    assert_eq!(health.into_inner().status, 1);
    let ask = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let mut answers = ServerReflectionClient::new(channel)
        .server_reflection_info(tokio_stream::once(ask))
        .await
        .unwrap()
        .into_inner();
    assert!(
        String::from_utf8_lossy(&answers.message().await.unwrap().unwrap().encode_to_vec())
            .contains("routes.Routes")
    );
}

#[tokio::test]
async fn tonic_web_can_wrap_a_whole_server_between_the_two_layers() {
    let (api, (address, incoming)) = (api(), listen());
    let server = Server::builder()
        .accept_http1(true)
        .layer(GatewayLayer::new(&api))
        .layer(tonic_web::GrpcWebLayer::new());
    tokio::spawn(
        server
            .layer(IssuesLayer::new(&api))
            .add_service(Handlers::new(fixtures(), echo))
            .serve_with_incoming(incoming),
    );
    let client = Client::new(address, fixtures());
    let refused = client
        .with("content-type", "application/grpc-web")
        .rest("POST /routes.Routes/GetItem", frame(0, &[16, 101]))
        .await;
    assert_eq!(refused.envelope().to_json(), client.get("/v1/items/a?pageSize=101").await.text());
}

#[tokio::test]
async fn the_layer_can_wrap_a_single_service() {
    let (address, incoming) = listen();
    let service = IssuesLayer::new(&api()).layer(Handlers::new(fixtures(), echo));
    tokio::spawn(Server::builder().add_service(service).serve_with_incoming(incoming));
    let status = Client::new(address, fixtures())
        .grpc("GetItem", json!({"pageSize": 101}))
        .await
        .unwrap_err();
    assert!(status.issues().has("number_too_large"));
}

/// The same stack twice: with the layer under test inside the issues layer, and outside it.
macro_rules! inside_and_outside {
    ($layer:expr, $handlers:expr) => {{
        let api = api();
        let gateway = ServiceBuilder::new().layer(GatewayLayer::new(&api));
        let inside = gateway.clone().layer(IssuesLayer::new(&api)).layer($layer).service($handlers);
        let outside = gateway.layer($layer).layer(IssuesLayer::new(&api)).service($handlers);
        [serve(inside), serve(outside)].map(|address| Client::new(address, fixtures()))
    }};
}

#[tokio::test]
async fn a_plain_401_becomes_an_envelope_and_keeps_its_challenge() {
    #[allow(clippy::result_large_err)]
    fn refuse(_: &mut http::Request<Body>) -> Result<(), http::Response<Body>> {
        let response = http::Response::builder()
            .status(StatusCode::UNAUTHORIZED)
            .header("www-authenticate", "Bearer");
        Err(response.body(Body::empty()).unwrap())
    }
    for client in inside_and_outside!(
        ValidateRequestHeaderLayer::custom(refuse),
        Handlers::new(fixtures(), echo)
    ) {
        let (answer, status) = client.both("GET /v1/items/a", "", "GetItem", json!({})).await;
        assert_eq!(
            (answer.outcome(), status.code()),
            ((401, "unauthorized".into()), Code::Unauthenticated)
        );
        assert_eq!(answer.header("www-authenticate"), "Bearer");
    }
}

#[tokio::test]
async fn load_shedding_is_503_and_a_timeout_layer_is_504() {
    let shed = ServiceBuilder::new().load_shed().concurrency_limit(0);
    for client in inside_and_outside!(shed.clone(), Handlers::new(fixtures(), echo)) {
        assert_eq!(
            client.both("GET /v1/items/a", "", "GetItem", json!({})).await.0.outcome(),
            (503, "service_unavailable".into())
        );
    }
    let timeout = tower::timeout::TimeoutLayer::new(Duration::from_millis(1));
    for client in
        inside_and_outside!(timeout.clone(), Handlers::new(fixtures(), |_| std::future::pending()))
    {
        assert_eq!(
            client.both("GET /v1/items/a", "", "GetItem", json!({})).await.0.outcome(),
            (504, "gateway_timeout".into())
        );
    }
}
