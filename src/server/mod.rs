//! The interceptor: a tower layer, since tonic's `Interceptor` sees neither bodies nor responses.

mod api;
pub(crate) mod body_error;
mod builder;
mod call;
mod conclude;
pub(crate) mod deadline;
pub(crate) mod frames;
mod future;
pub(crate) mod guarded;
pub(crate) mod headers;
mod inflate;
mod layer;
mod masking;
pub(crate) mod panics;
mod report;
mod request_body;
pub(crate) mod response_body;
mod service;

pub use api::Api;
pub use builder::ApiBuilder;
#[cfg(feature = "gateway")]
pub(crate) use call::{Call, Handover};
pub use layer::IssuesLayer;
#[cfg(feature = "cli")]
pub(crate) use report::Observer;
pub use service::IssuesService;

pub(crate) type BoxError = Box<dyn std::error::Error + Send + Sync>;
