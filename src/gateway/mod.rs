//! REST for gRPC services: a request becomes a real gRPC call through the same tower stack.

mod future;
mod layer;
mod metadata;
mod request;
mod response;
mod service;

pub use layer::GatewayLayer;
pub(crate) use layer::{Document, Gateway};
pub use service::GatewayService;
