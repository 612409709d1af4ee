//! One call, on any protocol: its context, its deadline, and what happens when it fails.

mod advice;
pub(crate) mod body_error;
mod context;
pub(crate) mod deadline;
pub(crate) mod guarded;
mod handoff;
pub(crate) mod headers;
pub(crate) mod inflate;
mod intake;
mod latest_message;
mod linger;
mod observer;
pub(crate) mod panics;
pub(crate) mod pipeline;
pub(crate) mod plain;
mod protocol;
pub(crate) mod refusal;
mod replies;
mod request_id;
pub(crate) mod response;
mod response_reader;
mod source;
mod span;

pub(crate) use advice::Advice;
pub(crate) use context::Call;
pub(crate) use handoff::FinishedHead;
pub(crate) use intake::Intake;
pub(crate) use linger::Linger;
pub(crate) use observer::Subject;
pub(crate) use protocol::{InnerAnswer, Protocol};
pub(crate) use replies::Replies;
pub(crate) use response_reader::{Next, ResponseReader};
pub(crate) use source::{BoxError, Finished, Source};
