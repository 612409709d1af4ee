//! A failed status, taken apart so that it can be changed and put together again.

use std::error::Error;

use http::HeaderMap;
use prost::Message;
use prost_types::Any;
use tonic::Status;
use tonic_types::pb as rpc;

use super::{copies, foreign};
use crate::model::{Envelope, pb};

/// The detail types that mean something here.
pub(crate) mod kind {
    pub const ENVELOPE: &str = "tonic_issues.v1.Envelope";
    pub const ERROR_INFO: &str = "google.rpc.ErrorInfo";
    pub const BAD_REQUEST: &str = "google.rpc.BadRequest";
    pub const RETRY_INFO: &str = "google.rpc.RetryInfo";
    pub const VIOLATIONS: &str = "buf.validate.Violations";

    /// The full name of the message in a detail.
    pub fn of(detail: &prost_types::Any) -> &str {
        detail.type_url.rsplit('/').next().unwrap_or_default()
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Failure {
    pub envelope: Envelope,
    /// The handler's own `grpc-message`. With none, the envelope is summarised.
    pub message: Option<String>,
    /// The details that do not follow from the envelope, still encoded: their types may be unknown.
    pub extras: Vec<Any>,
    pub metadata: HeaderMap,
    /// The status, if it came with no envelope and this one was made up for it.
    pub foreign: Option<Status>,
}

/// The source of a status made from an envelope. It holds what the budget shed, so that the layer
/// can shed afresh, by its own budget and after it has changed paths and details.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.envelope)]
pub(super) struct Whole(pub Failure);

impl From<Envelope> for Failure {
    fn from(envelope: Envelope) -> Self {
        Self {
            envelope,
            message: None,
            extras: Vec::new(),
            metadata: HeaderMap::new(),
            foreign: None,
        }
    }
}

impl Failure {
    /// The failure as it was before any budget, if the status has not left this process.
    pub fn whole(status: &Status) -> Self {
        match status.source().and_then(|source| source.downcast_ref()) {
            Some(Whole(failure)) => {
                Self { metadata: status.metadata().clone().into_headers(), ..failure.clone() }
            }
            None => Self::read(status),
        }
    }

    /// The failure as a caller sees it. Damaged details count as none.
    pub fn read(status: &Status) -> Self {
        let mut extras = rpc::Status::decode(status.details())
            .map(|decoded| decoded.details)
            .unwrap_or_default();
        let native = take::<pb::Envelope>(&mut extras, kind::ENVELOPE)
            .and_then(|wire| Envelope::try_from(wire).ok());
        let retry = take::<rpc::RetryInfo>(&mut extras, kind::RETRY_INFO);

        let foreign = native.is_none();
        let mut envelope = native.unwrap_or_else(|| foreign::envelope(status, &extras));
        if !foreign {
            extras.retain(|detail| !copies::is_copy(detail, &envelope));
        }
        envelope.set_grpc_code(match status.code() {
            tonic::Code::Ok => tonic::Code::Unknown,
            code => code,
        });
        if envelope.http_status().is_none() {
            envelope.set_http_status(crate::model::http::for_grpc(status.code()).spec.status);
        }
        envelope.set_retry_after(retry.and_then(|info| info.retry_delay?.try_into().ok()));

        let message = status.message();
        let is_own = !message.is_empty() && (foreign || message != envelope.summary());
        Self {
            envelope,
            message: is_own.then(|| message.to_owned()),
            extras,
            metadata: status.metadata().clone().into_headers(),
            foreign: foreign.then(|| status.clone()),
        }
    }
}

/// Decodes the first detail of a type.
pub(super) fn find<M: Message + Default>(details: &[Any], name: &str) -> Option<M> {
    let detail = details.iter().find(|detail| kind::of(detail) == name)?;
    M::decode(detail.value.as_slice()).ok()
}

fn take<M: Message + Default>(details: &mut Vec<Any>, name: &str) -> Option<M> {
    let found = find(details, name);
    details.retain(|detail| kind::of(detail) != name);
    found
}

pub(super) fn to_any(name: &str, value: Vec<u8>) -> Any {
    Any { type_url: ["type.googleapis.com/", name].concat(), value }
}
