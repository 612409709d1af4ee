//! One error envelope for tonic services, the same over gRPC and REST.
//!
//! However a call fails, the caller gets an [`Envelope`]: one [`Layer`] and a list of [`Issue`]s,
//! each with a code, a detail, a path, a pointer and meta.
//!
//! A handler raises an issue in one expression, and keeps its signature:
//!
//! ```
//! use tonic::Status;
//! use tonic_issues::{StatusExt, http, path};
//!
//! fn cancel_order() -> Result<(), Status> {
//!     Err(http::CONFLICT.detail("Order already shipped").at(path!["order", "status"]))?
//! }
//!
//! // A client reads any status, whoever the server is.
//! for issue in cancel_order().unwrap_err().issues() {
//!     assert_eq!((issue.code(), &*issue.pointer()), ("conflict", "/order/status"));
//! }
//! ```
//!
//! | To | Start at | Feature |
//! |---|---|---|
//! | raise issues | [`http`], [`domain`], [`Code`], [`Issues`] | |
//! | read them | [`StatusExt`], [`Envelope`] | |
//! | lock and document codes | [`Registry`] | |
//! | make every failure an envelope | `IssuesLayer`, `Api` | `server` (default) |
//! | check `buf.validate` rules | the same layer | `validate` (default) |
//! | check only those that are not CEL | the same layer | `standard-rules` |
//! | serve REST | `GatewayLayer` | `gateway` (default) |
//! | describe it | `GatewayLayer::openapi` | `openapi` |
//! | compile protos | `build::compile`, [`include_proto!`] | `build` |
//! | convert other crates' errors | [`ResultExt`] | `validator`, `garde`, `sqlx`, `jsonwebtoken` |
//! | answer from axum | `IntoResponse` | `axum` |

// Features are gated at the module, so with one off, what only it uses is left over.
#![cfg_attr(not(all(feature = "__internals", feature = "cli")), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as __main;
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
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "gateway")]
mod gateway;
mod model;
#[cfg(feature = "openapi")]
mod openapi;
#[cfg(feature = "gateway")]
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

pub use adapters::ResultExt;
#[cfg(feature = "server")]
pub use api::{Api, ApiBuilder};
#[cfg(feature = "gateway")]
pub use gateway::{GatewayLayer, GatewayService};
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
pub use status::{InvalidEnvelope, StatusExt};

/// Includes what `build::compile` generated for a protobuf package: all that
/// `tonic::include_proto!` would, the constant `DESCRIPTOR_SET`, and for each enum of codes a
/// module of constants, such as `shop_code::SOLD_OUT`.
///
/// Its use is `pub mod pb { tonic_issues::include_proto!("billing.v1"); }`.
#[macro_export]
macro_rules! include_proto {
    ($package:literal) => {
        include!(concat!(env!("OUT_DIR"), "/", $package, ".rs"));
        include!(concat!(env!("OUT_DIR"), "/", $package, "-issues.rs"));
    };
}
