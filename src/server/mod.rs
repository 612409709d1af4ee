//! The interceptor: a tower layer, since tonic's `Interceptor` sees neither bodies nor responses.
//!
//! `service` starts a call and wraps its body, whose `decoder` reads gRPC and runs the rules. `future`
//! looks at the response's head, and `response_body` at its end. Whichever of the two meets a failure
//! gives it to the pipeline, and writes the result. `passive` is what a passive layer does with a request
//! instead. `embed` and `validate` are for messages that no layer sees.

mod audit;
mod compression;
mod decoder;
mod embed;
mod future;
mod layer;
mod passive;
mod response_body;
mod service;
#[cfg(feature = "standard-rules")]
mod validate;

pub use layer::IssuesLayer;
pub use service::IssuesService;
