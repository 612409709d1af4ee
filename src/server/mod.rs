//! The interceptor: a tower layer, since tonic's `Interceptor` sees neither bodies nor responses.

mod audit;
mod compression;
mod embed;
mod future;
mod layer;
mod passive;
mod request_body;
mod response_body;
mod service;
#[cfg(feature = "standard-rules")]
mod validate;

pub use layer::IssuesLayer;
pub use service::IssuesService;
