//! One call, on any protocol: what the layer and the gateway have in common.
//!
//! * `context` holds the call's facts, `protocol` what follows from how it came, `observer` its span and
//!   hooks, and `handoff` what one of our parts has to tell another.
//! * `request/` is the body that tonic reads, and `response_reader` reads the body that tonic writes.
//! * `pipeline/` is all that happens to a failure, and `response` writes the result into a response.
//!
//! Nothing here knows a protocol's syntax. That is in `server/` for gRPC, and in `gateway/` for the rest.

mod advice;
mod context;
pub(crate) mod deadline;
pub(crate) mod guarded;
mod handoff;
pub(crate) mod headers;
pub(crate) mod inflate;
mod latest_message;
mod observer;
pub(crate) mod panics;
pub(crate) mod pipeline;
pub(crate) mod plain;
mod protocol;
pub(crate) mod refusal;
mod replies;
pub(crate) mod request;
mod request_id;
pub(crate) mod response;
mod response_reader;
mod slot;
mod source;
mod span;

pub(crate) use advice::Advice;
pub(crate) use context::Call;
pub(crate) use handoff::FinishedHead;
pub(crate) use latest_message::Kept;
pub(crate) use observer::Subject;
pub(crate) use protocol::{InnerAnswer, Protocol};
pub(crate) use replies::Replies;
pub(crate) use request::Linger;
pub(crate) use response_reader::{Next, ResponseReader};
pub(crate) use slot::CallSlot;
pub(crate) use source::{BoxError, Finished, Source};
