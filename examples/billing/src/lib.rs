//! An invoice service that reports every failure as an envelope, over gRPC and REST.

mod auth;
mod page;
mod rules;
mod service;
mod store;

use tokio::net::TcpListener;
use tonic::{
    codec::CompressionEncoding,
    service::interceptor::InterceptedService,
    transport::{Server, server::TcpIncoming},
};
use tonic_issues::{Api, ApiBuilder, BuildError, GatewayLayer, IssuesLayer};

use pb::billing_server::BillingServer;
use service::Invoices;

pub mod pb {
    tonic_issues::include_proto!("billing.v1");
}

pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// Each issue says what to do, in English or in one of the bundled languages.
pub fn api() -> Result<Api, BuildError> {
    settings().explain(true).language("*").build()
}

/// The default details, such as "Too short".
pub fn brief_api() -> Result<Api, BuildError> {
    settings().build()
}

fn settings() -> ApiBuilder {
    Api::builder(pb::DESCRIPTOR_SET)
        .base_path("/api/v1")
        .respect_update_mask(true)
        .translation("sv", include_str!("../locales/sv.toml"))
}

/// Serves gRPC, REST and the invoice form on the one port.
pub async fn serve(listener: TcpListener) -> Result<(), Error> {
    serve_api(api()?, listener).await
}

/// Serves the same with these settings.
pub async fn serve_api(api: Api, listener: TcpListener) -> Result<(), Error> {
    Server::builder()
        .accept_http1(true)
        .layer(tower::layer::layer_fn(page::Page))
        .layer(gateway(&api))
        .layer(IssuesLayer::new(&api))
        .add_service(InterceptedService::new(service(&api).await?, auth::identify))
        .serve_with_incoming(incoming(listener))
        .await?;
    Ok(())
}

/// Serves the same with no form, to measure the two layers alone.
pub async fn serve_without_page(api: Api, listener: TcpListener) -> Result<(), Error> {
    Server::builder()
        .accept_http1(true)
        .layer(gateway(&api))
        .layer(IssuesLayer::new(&api))
        .add_service(InterceptedService::new(service(&api).await?, auth::identify))
        .serve_with_incoming(incoming(listener))
        .await?;
    Ok(())
}

fn gateway(api: &Api) -> GatewayLayer {
    GatewayLayer::new(api).serve_openapi("/openapi.json").validate_prefix("/validate").connect(true)
}

/// Serves the same handlers with no layer, to measure against or to put a gateway in front of.
pub async fn serve_bare(listener: TcpListener) -> Result<(), Error> {
    let api = brief_api()?;
    Server::builder()
        .accept_http1(true)
        .add_service(InterceptedService::new(service(&api).await?, auth::identify))
        .serve_with_incoming(incoming(listener))
        .await?;
    Ok(())
}

/// The handlers, with a database of their own.
pub async fn service(api: &Api) -> Result<BillingServer<Invoices>, Error> {
    Ok(BillingServer::new(Invoices::new(api).await?).accept_compressed(CompressionEncoding::Gzip))
}

fn incoming(listener: TcpListener) -> TcpIncoming {
    TcpIncoming::from(listener).with_nodelay(Some(true))
}
