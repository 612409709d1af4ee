//! Envelope to `tonic::Status` and back: the details, the size budget and foreign statuses.

mod budget;
pub(crate) mod copies;
pub(crate) mod details;
mod embedded;
mod encode;
mod ext;
mod failure;
pub(crate) mod field_path;
mod foreign;
pub(crate) mod guess;
pub(crate) mod internal;
pub(crate) mod kind;
pub(crate) mod length;
pub(crate) mod pushback;
mod success;
mod wire;

pub(crate) use budget::{DEFAULT_BUDGET, MIN_BUDGET, plain_spaces};
pub(crate) use copies::is_copy;
pub use ext::StatusExt;
pub(crate) use failure::Failure;
pub(crate) use success::HTTP_CODE;
pub use success::ResponseExt;
pub use wire::InvalidEnvelope;
