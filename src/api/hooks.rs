//! The user's own code, run when a call starts, fails and ends.

use std::{error::Error, sync::Arc};

use http::{Extensions, HeaderMap};
use tracing::Span;

use crate::model::{Envelope, IntoMeta, meta};

pub(crate) type OnFailure = Arc<dyn Fn(&mut FailedCall<'_>) + Send + Sync>;
pub(crate) type OnCall = Arc<dyn Fn(&StartedCall<'_>) -> OnEnd + Send + Sync>;
pub(crate) type OnEnd = Box<dyn FnOnce(Option<&Envelope>) + Send>;

#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub on_failure: Vec<OnFailure>,
    pub on_call: Vec<OnCall>,
}

/// What [`ApiBuilder::on_call`](crate::ApiBuilder::on_call) sees of a call.
#[derive(Debug)]
pub struct StartedCall<'a> {
    pub(crate) method: Option<&'a str>,
    pub(crate) headers: &'a HeaderMap,
    pub(crate) extensions: &'a Extensions,
    pub(crate) protocol: &'static str,
    pub(crate) span: &'a Span,
    pub(crate) is_validate_only: bool,
}

impl StartedCall<'_> {
    /// `/package.Service/Method`, on both protocols, if the descriptors have it. A caller cannot
    /// make one up, so it is safe as a metric's label.
    pub fn method(&self) -> Option<&str> {
        self.method
    }

    /// The request's headers.
    pub fn headers(&self) -> &HeaderMap {
        self.headers
    }

    /// The request's extensions, where tonic puts the caller's address and layers their own facts.
    pub fn extensions(&self) -> &Extensions {
        self.extensions
    }

    /// `grpc`, `rest`, `connect`, or `http` for a request that is no call of a method.
    pub fn protocol(&self) -> &'static str {
        self.protocol
    }

    /// Whether the call came by the gateway's `validate_prefix`, and so will not reach the handler.
    pub fn is_validate_only(&self) -> bool {
        self.is_validate_only
    }

    /// The call's own span, if [`spans`](crate::ApiBuilder::spans) are on. It has not been entered
    /// yet, so it can still be given a parent from the headers.
    pub fn span(&self) -> &Span {
        self.span
    }
}

/// What [`ApiBuilder::on_failure`](crate::ApiBuilder::on_failure) sees of a failure.
#[derive(Debug)]
pub struct FailedCall<'a> {
    pub(crate) method: Option<&'a str>,
    pub(crate) path: &'a str,
    pub(crate) headers: &'a HeaderMap,
    pub(crate) envelope: &'a mut Envelope,
    pub(crate) is_validate_only: bool,
}

impl FailedCall<'_> {
    /// As [`StartedCall::method`].
    pub fn method(&self) -> Option<&str> {
        self.method
    }

    /// As [`StartedCall::is_validate_only`].
    pub fn is_validate_only(&self) -> bool {
        self.is_validate_only
    }

    /// The path of the URL that the caller asked for, after any `validate_prefix`.
    pub fn path(&self) -> &str {
        self.path
    }

    /// The request's headers.
    pub fn headers(&self) -> &HeaderMap {
        self.headers
    }

    /// What the caller is about to get, before it is cut to the size budget.
    pub fn envelope(&self) -> &Envelope {
        self.envelope
    }

    /// What masking hid: the error given to [`Envelope::internal`], or the text of a panic or of a
    /// masked status.
    pub fn cause(&self) -> Option<&(dyn Error + Send + Sync + 'static)> {
        self.envelope.cause().map(|cause| cause.error())
    }

    /// Adds a fact to the first issue, for the caller.
    pub fn add_meta(&mut self, key: impl Into<String>, value: impl IntoMeta) {
        meta::insert(&mut self.envelope.first_mut().meta, key, value);
    }
}
