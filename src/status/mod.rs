//! Envelope to `tonic::Status` and back: the details, the size budget and foreign statuses.

mod budget;
pub(crate) mod copies;
pub(crate) mod details;
mod embedded;
mod encode;
mod ext;
mod failure;
pub(crate) mod field_path;
pub(crate) mod fields;
mod foreign;
pub(crate) mod guess;
pub(crate) mod internal;
pub(crate) mod kind;
pub(crate) mod length;
pub(crate) mod pushback;
mod success;
pub(crate) mod trailer;
mod wire;

pub(crate) use budget::{DEFAULT_BUDGET, MIN_BUDGET};
pub(crate) use copies::is_copy;
pub use ext::StatusExt;
pub(crate) use failure::{Failure, standard_details};
pub(crate) use success::HTTP_CODE;
pub use success::ResponseExt;
pub use trailer::EnvelopeIn;
pub use wire::InvalidEnvelope;
