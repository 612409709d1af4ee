//! gRPC, REST and an axum router's ordinary routes on one port.

use axum::{
    Json, Router,
    response::Html,
    routing::{get, post},
};
use http::StatusCode;
use serde_json::json;
use tonic::{service::Routes, transport::Server};
use tonic_issues::{Api, Envelope, Format, GatewayLayer, IssuesLayer, http as codes};
use tower::Layer;

use crate::support::{Client, Handlers, echo, fixtures, logs::Logs, serve, server::listen};

fn api() -> Api {
    let builder = Api::builder(fixtures())
        .translation("sv", "[http]\nforbidden = 'Förbjudet'")
        .www_authenticate("Basic");
    builder.on_failure(|failure| failure.add_meta("seen", true)).build().unwrap()
}

fn router() -> Router {
    Routes::new(Handlers::new(fixtures(), echo))
        .into_axum_router()
        .route("/hello", get(async || "hi"))
        .route("/envelope", get(async || codes::FORBIDDEN))
        .route("/plain", get(async || StatusCode::FORBIDDEN))
        .route("/who", get(async || codes::UNAUTHORIZED))
        .route("/json", post(async |_: Json<u8>| ()))
        .route(
            "/teapot",
            get(async || (StatusCode::IM_A_TEAPOT, [("set-cookie", "a=1")], "Short and stout")),
        )
        .route("/leak", get(async || (StatusCode::INTERNAL_SERVER_ERROR, "dsn=secret")))
        .route("/internal", get(async || Envelope::internal("dsn=secret")))
        .route("/panic", get(async || -> () { panic!("dsn=secret") }))
        .route("/page", get(async || (StatusCode::NOT_FOUND, Html("<p>Lost"))))
}

fn mounted(format: Format) -> Client {
    let (api, (address, incoming)) = (api(), listen());
    let gateway = GatewayLayer::new(&api).pass_unmatched(true).error_format(format);
    let mut server =
        Server::builder().accept_http1(true).layer(gateway).layer(IssuesLayer::new(&api));
    tokio::spawn(server.add_routes(router().into()).serve_with_incoming(incoming));
    Client::new(address, fixtures())
}

#[tokio::test]
async fn every_failure_of_an_ordinary_route_goes_through_the_pipeline_once() {
    let without_a_gateway =
        Client::new(serve(IssuesLayer::new(&api()).layer(router())), fixtures());
    for client in [mounted(Format::Envelope), without_a_gateway] {
        let (logs, client) = (
            Logs::capture(),
            client.with("accept-language", "sv").with("content-type", "application/json"),
        );
        for (call, status, detail) in [
            ("GET /envelope", 403, "Förbjudet"),
            ("GET /plain", 403, "Förbjudet"),
            (
                "POST /json",
                400,
                "Failed to parse the request body as JSON: EOF while parsing a value at line 1 column 0",
            ),
            ("GET /json", 405, "Method Not Allowed"),
            ("GET /teapot", 418, "Short and stout"),
            ("GET /leak", 500, "Internal Server Error"),
            ("GET /internal", 500, "Internal Server Error"),
            ("GET /panic", 500, "Internal Server Error"),
        ] {
            let answer = client.rest(call, "").await;
            assert_eq!((answer.status, &*answer.detail()), (status, detail), "{call}");
            assert_eq!(
                (&answer.envelope().first().meta()["seen"], logs.take().len()),
                (&json!(true), 1),
                "{call}"
            );
        }
        assert_eq!(client.get("/json").await.header("allow"), "POST");
        assert_eq!(client.get("/teapot").await.header("set-cookie"), "a=1");
        assert_eq!(client.get("/who").await.header("www-authenticate"), "Basic");
        assert_eq!(
            (client.get("/hello").await.text(), client.get("/page").await.text()),
            ("hi", "<p>Lost")
        );
    }
}

#[tokio::test]
async fn all_three_kinds_of_route_share_the_port_and_the_format() {
    let (logs, client) = (Logs::capture(), mounted(Format::Flat));
    assert_eq!(
        client.get("/v1/items/a").await.ok(),
        client.grpc("GetItem", json!({"name": "a"})).await.unwrap()
    );
    for path in ["/plain", "/envelope", "/panic", "/nowhere", "/v1/items/a?pageSize=101"] {
        assert!(client.get(path).await.text().starts_with(r#"{"success":false"#), "{path}");
        assert_eq!(logs.take().len(), 1, "{path}");
    }
}

#[tokio::test]
async fn a_gateway_inside_the_router_says_what_to_do() {
    let api = api();
    let inside = router().layer(IssuesLayer::new(&api)).layer(GatewayLayer::new(&api));
    let answer = Client::new(serve(inside), fixtures()).get("/v1/items/a").await;
    assert_eq!(answer.status, 501);
    assert!(
        answer.detail().ends_with("put GatewayLayer around the router and not in Router::layer")
    );
}
