//! The crate that the snippets call `shop`.

use tonic::{Request, Response, Status};

pub mod pb {
    tonic_issues::include_proto!("shop.v1");
}

/// A service that knows nothing of envelopes. It has no coffee, and its cake is a fault.
pub struct Shop;

#[tonic::async_trait]
impl pb::shop_server::Shop for Shop {
    async fn place_order(&self, order: Request<pb::Order>) -> Result<Response<pb::Order>, Status> {
        match order.get_ref().item.as_str() {
            "coffee" => Err(Status::failed_precondition("Sold out")),
            "cake" => Err(Status::internal("no table cakes")),
            _ => Ok(Response::new(order.into_inner())),
        }
    }
}

pub fn server() -> pb::shop_server::ShopServer<Shop> {
    pb::shop_server::ShopServer::new(Shop)
}

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme: "README.md",
    index: "docs/README.md",
    adopting: "docs/adopting.md",
    architecture: "docs/architecture.md",
    clients: "docs/clients.md",
    codes: "docs/codes.md",
    command_line: "docs/command-line.md",
    connect: "docs/connect.md",
    envelope: "docs/envelope.md",
    forms: "docs/forms.md",
    gateway: "docs/gateway.md",
    generating: "docs/generating.md",
    limits: "docs/limits.md",
    messages: "docs/messages.md",
    migrating: "docs/migrating.md",
    observability: "docs/observability.md",
    openapi: "docs/openapi.md",
    operating: "docs/operating.md",
    other_errors: "docs/other-errors.md",
    performance: "docs/performance.md",
    rules: "docs/rules.md",
    server: "docs/server.md",
    settings: "docs/settings.md",
    standalone: "docs/standalone.md",
    translating: "docs/translating.md",
    upgrading: "docs/upgrading.md",
    validating: "docs/validating.md",
}
