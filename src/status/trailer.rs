//! The envelope in a trailer of its own, beside the status's details and not among them.

use base64::Engine;
use http::{HeaderMap, HeaderName, HeaderValue};
use prost::Message;

use super::fields::BASE64;
use crate::model::{Envelope, pb};

/// Holds an encoded `tonic_issues.v1.Envelope`.
pub(crate) const NAME: HeaderName = HeaderName::from_static("tonic-issues-bin");

/// Where a gRPC caller gets the envelope. Every reader looks in both places.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EnvelopeIn {
    /// Among the status's details, as a `tonic_issues.v1.Envelope`.
    #[default]
    Details,
    /// In the trailer `tonic-issues-bin`. Choose this behind a proxy that prints a status as JSON,
    /// such as grpc-gateway or Envoy's transcoder: those fail on a detail whose type they lack.
    Trailer,
}

/// Takes the trailer out of a status's metadata. One that is damaged counts as none.
pub(super) fn take(metadata: &mut HeaderMap) -> Option<Envelope> {
    let encoded = BASE64.decode(metadata.remove(NAME)?).ok()?;
    pb::Envelope::decode(encoded.as_slice()).ok()?.try_into().ok()
}

pub(super) fn put(metadata: &mut HeaderMap, encoded_envelope: &[u8]) {
    // Base64 is always a valid header value.
    if let Ok(value) = HeaderValue::try_from(BASE64.encode(encoded_envelope)) {
        metadata.insert(NAME, value);
    }
}
