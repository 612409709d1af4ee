//! What a server or a client mostly needs, under names that tonic, tower and http do not use.
//!
//! ```
//! use tonic::{Code, Status};
//! use tonic_issues::prelude::*;
//! use tonic_types::StatusExt;
//! use tower::Layer;
//!
//! const SOLD_OUT: IssueCode<Http> = IssueCode::http("sold_out", 409);
//!
//! let status = Status::from(http_code::NOT_FOUND.at(path!["items", 3]));
//! assert_eq!(status.code(), Code::NotFound);
//! assert_eq!(status.issues().layer(), EnvelopeLayer::Http);
//! assert_eq!(status.issues().http_status(), Some(http::StatusCode::NOT_FOUND));
//! assert!(status.get_details_error_info().is_some());
//! # IssuesLayer::default().layer(());
//! ```

#[cfg(feature = "gateway")]
#[doc(no_inline)]
pub use crate::GatewayLayer;
#[cfg(feature = "derive")]
#[doc(no_inline)]
pub use crate::IntoEnvelope;
#[cfg(feature = "server")]
#[doc(no_inline)]
pub use crate::{Api, IssuesLayer};
#[doc(no_inline)]
pub use crate::{
    Code as IssueCode, Domain, DomainIssues, Envelope, Http, Issue, Layer as EnvelopeLayer,
    ResponseExt as _, ResultExt as _, StatusExt as _, contract, domain, http as http_code, path,
};
