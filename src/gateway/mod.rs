//! REST and Connect for gRPC services: a request becomes a real gRPC call through the same tower stack.

mod answer;
mod connect;
mod future;
mod layer;
mod metadata;
mod origin;
mod prefixed;
mod request;
mod response;
mod service;
mod sort;
mod validate;

pub(crate) use layer::{Document, Gateway};
pub use layer::{GatewayLayer, Streams};
pub use service::GatewayService;
