//! One error envelope for tonic services, the same over gRPC and REST.
//!
//! Add [`IssuesLayer`] to a server, and however a call fails, the caller gets an [`Envelope`]: one
//! [`Layer`] and a list of [`Issue`]s, each with a code, a detail, a path, a pointer and meta. Add
//! [`GatewayLayer`], and REST callers get the same JSON from the same port.
//!
//! This is a whole server. It answers gRPC's health check, so that it needs no `.proto` of its own.
//!
//! ```no_run
//! use tonic::{Request, Response, Status, transport::Server};
//! use tonic_health::pb::{
//!     FILE_DESCRIPTOR_SET, HealthCheckRequest, HealthCheckResponse,
//!     health_server::{Health, HealthServer},
//! };
//! use tonic_issues::{Api, GatewayLayer, IssuesLayer, domain, http};
//!
//! struct Checks;
//!
//! #[tonic::async_trait]
//! impl Health for Checks {
//!     async fn check(
//!         &self,
//!         request: Request<HealthCheckRequest>,
//!     ) -> Result<Response<HealthCheckResponse>, Status> {
//!         if request.get_ref().service.is_empty() {
//!             Err(domain::REQUIRED.at("service").detail("Say which service"))?;
//!         }
//!         Ok(Response::new(HealthCheckResponse { status: 1 }))
//!     }
//!
//!     type WatchStream = tonic::codegen::BoxStream<HealthCheckResponse>;
//!
//!     async fn watch(
//!         &self,
//!         _: Request<HealthCheckRequest>,
//!     ) -> Result<Response<Self::WatchStream>, Status> {
//!         Err(http::NOT_IMPLEMENTED)?
//!     }
//! }
//!
//! #[tokio::main]
//! async fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     let api = Api::builder(FILE_DESCRIPTOR_SET).serve_unannotated(true).build()?;
//!     Server::builder()
//!         .accept_http1(true)
//!         .layer(GatewayLayer::new(&api))
//!         .layer(IssuesLayer::new(&api))
//!         .add_service(HealthServer::new(Checks))
//!         .serve("127.0.0.1:8080".parse()?)
//!         .await?;
//!     Ok(())
//! }
//! ```
//!
//! A client reads any status, whoever the server is:
//!
//! ```
//! use tonic_issues::{StatusExt, http};
//!
//! let status = tonic::Status::not_found("No such order");
//! for issue in status.issues() {
//!     assert!(issue.is(http::NOT_FOUND));
//!     println!("{}: {}", issue.pointer(), issue.detail());
//! }
//! ```
//!
//! | To | Start at | Feature |
//! |---|---|---|
//! | raise issues | [`http`], [`domain`], [`Code`], [`Issues`] | |
//! | read them | [`StatusExt`], [`Envelope`] | |
//! | import beside tonic, tower and http | [`prelude`] | |
//! | lock and document codes | [`Registry`] | |
//! | make every failure an envelope | [`IssuesLayer`], [`Api`] | `server` (default) |
//! | add it to a server that has callers | [`ApiBuilder::passive`] | `server` (default) |
//! | count failures, or add to them | [`ApiBuilder::on_call`], [`ApiBuilder::on_failure`] | `server` (default) |
//! | check `buf.validate` rules | [`IssuesLayer`] | `validate` (default), or `standard-rules` without CEL |
//! | serve REST | [`GatewayLayer`] | `gateway` (default) |
//! | take its routes from YAML | [`ApiBuilder::service_config`] | `service-config` |
//! | describe it in OpenAPI | [`GatewayLayer::openapi`] | `openapi` |
//! | check any message, or put a failure into a response | [`Api::validate`], [`Api::embed`] | `validate` (default) |
//! | compile protos | the crate `tonic-issues-build`, [`include_proto!`] | |
//! | convert your own error type | [`IntoEnvelope`] | `derive` |
//! | convert other crates' errors | [`ResultExt`] | `anyhow`, `validator`, `garde`, `sqlx`, `jsonwebtoken`, or one for an older version, such as `sqlx-0_8` |
//! | answer from axum | [`Envelope`]'s `IntoResponse` | `axum` |

#![cfg_attr(docsrs, feature(doc_cfg))]
// This page links to what every feature brings.
#![cfg_attr(not(all(feature = "cli", feature = "derive")), allow(rustdoc::broken_intra_doc_links))]
// Features are gated at the module, so with one off, what only it uses is left over.
#![cfg_attr(
    not(all(feature = "__internals", feature = "openapi")),
    allow(dead_code, unused_imports)
)]

#[cfg(feature = "__internals")]
#[doc(hidden)]
#[path = "internals.rs"]
pub mod __internals;
mod adapters;
#[cfg(feature = "server")]
mod api;
#[cfg(feature = "build")]
pub mod build;
#[cfg(feature = "server")]
mod call;
#[cfg(feature = "gateway")]
mod gateway;
#[cfg(feature = "server")]
mod messages;
mod model;
#[cfg(feature = "openapi")]
mod openapi;
pub mod prelude;
#[cfg(feature = "server")]
mod protojson;
mod registry;
mod render;
#[cfg(feature = "server")]
mod routes;
#[cfg(feature = "server")]
#[cfg_attr(not(feature = "standard-rules"), path = "rules/absent.rs")]
mod rules;
#[cfg(feature = "server")]
mod schema;
#[cfg(feature = "server")]
mod server;
mod status;
#[cfg(feature = "server")]
mod wire;

pub use adapters::{Constraints, DatabaseFacts, ResultExt};
#[cfg(feature = "server")]
pub use api::{Api, ApiBuilder, FailedCall, MemoryBudget, Method, MethodSettings, StartedCall};
#[cfg(feature = "gateway")]
pub use gateway::{GatewayLayer, GatewayService, Streams};
#[doc(hidden)]
pub use model::generated_paths as __generated;
pub use model::{
    Code, CodeError, CodeName, Contract, Domain, DomainIssues, Envelope, Http, IntoMeta, Issue,
    Issues, Layer, NewIssue, Path, Segment, contract, domain, http, pb,
};
pub use registry::{Compatibility, Registry, RegistryError};
pub use render::Format;
#[cfg(feature = "server")]
pub use schema::BuildError;
#[cfg(feature = "server")]
pub use server::{IssuesLayer, IssuesService};
#[cfg(feature = "server")]
pub use status::EnvelopeIn;
pub use status::{InvalidEnvelope, ResponseExt, StatusExt};
/// Converts an application's own error type to an [`Envelope`] and to a `tonic::Status`, so that `?`
/// works in a handler. Callers see only what `#[issue]` names: never the `Display` text, and no
/// field that is not marked.
///
/// ```
/// use tonic_issues::{Envelope, IntoEnvelope, domain, http};
///
/// #[derive(Debug, thiserror::Error, IntoEnvelope)]
/// enum OrderError {
///     #[error("{owner} has shipped it")]
///     #[issue(code = http::CONFLICT, at = "id", detail = "Shipped on {day}")]
///     Shipped { day: String, owner: String },
///
///     #[error("out of stock")]
///     #[issue(code = domain::LTE, at = ["lines", line, "quantity"])]
///     Stock { line: usize, #[issue(meta = "lte")] left: u32 },
///
///     #[error(transparent)]
///     #[issue(internal)]
///     Io(#[from] std::io::Error),
/// }
///
/// let envelope = Envelope::from(OrderError::Stock { line: 2, left: 5 });
/// assert_eq!(envelope.first().pointer(), "/lines/2/quantity");
/// assert_eq!(envelope.first().meta()["lte"], 5);
/// ```
///
/// | On a variant or a struct | Does |
/// |---|---|
/// | `code = EXPRESSION` | a [`Code`], or a [`NewIssue`] such as `domain::min(3)` |
/// | `at = "field"`, `at = ["lines", index]` | the path |
/// | `detail = "Text with {field}"` | the text, as for `format!` |
/// | `meta(key = EXPRESSION)` | adds to meta. On a field, `#[issue(meta)]` or `#[issue(meta = "key")]` shows it |
/// | `grpc = tonic::Code::AlreadyExists` | the gRPC code, where the usual one does not fit |
/// | `retry_after = EXPRESSION` | how long to wait |
/// | `internal` | masks it, as [`Envelope::internal`] does. The type has to be an `Error` |
/// | `transparent` | converts its one field. A `tonic::Status` acts as if it had been returned directly |
///
/// On an enum, `#[issue(…)]` is the default for each variant that has none, as in `#[issue(internal)]`.
///
/// With the feature `axum`, `#[issue(into_response)]` on the type lets an axum handler return it.
///
/// Expressions can use the fields, by reference. Those of a tuple are `_0`, `_1` and so on.
/// With no default, a variant with no `#[issue]` does not compile:
///
/// ```compile_fail
/// #[derive(tonic_issues::IntoEnvelope)]
/// enum OrderError { Shipped }
/// ```
#[cfg(feature = "derive")]
pub use tonic_issues_derive::IntoEnvelope;

/// For the code that the derive writes.
#[doc(hidden)]
pub mod __derive {
    pub use crate::adapters::Adapt;

    // An alias, since the compiler would name a re-export in its messages.
    pub type Status = tonic::Status;
    #[cfg(feature = "axum")]
    pub use axum_core as turn_on_the_feature_axum;
}

/// Includes what `tonic-issues-build` generated for a protobuf package: all that
/// `tonic::include_proto!` would, the constant `DESCRIPTOR_SET`, each message's `path()`, and for each
/// enum of codes a module of constants, such as `shop_code::SOLD_OUT`, and `ShopCode::from_issue`.
///
/// Its use is `pub mod pb { tonic_issues::include_proto!("billing.v1"); }`. A keyword in the package's
/// name can be written either way: `"google.type"`, or `"google.r#type"` as for tonic.
#[macro_export]
macro_rules! include_proto {
    ($package:literal) => {
        include!(concat!(env!("OUT_DIR"), "/", $package, ".rs"));
        include!(concat!(env!("OUT_DIR"), "/", $package, "-issues.rs"));
    };
}
