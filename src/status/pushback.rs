//! A retry delay as gRPC's own clients heed it (gRFC A6).

use std::time::Duration;

use http::{HeaderMap, HeaderName, HeaderValue};

pub(crate) const NAME: HeaderName = HeaderName::from_static("grpc-retry-pushback-ms");

/// Takes a delay out of metadata. A negative value, which says not to retry, stays.
pub(super) fn take(metadata: &mut HeaderMap) -> Option<Duration> {
    let millis: u32 = metadata.get(NAME)?.to_str().ok()?.parse().ok()?;
    metadata.remove(NAME);
    Some(Duration::from_millis(millis.into()))
}

/// A retry must not come early, and clients read a 32-bit number. The least is 1, because grpcio
/// hangs on a pushback of 0.
pub(super) fn value(delay: Duration) -> HeaderValue {
    let millis = i32::try_from(delay.as_nanos().div_ceil(1_000_000)).unwrap_or(i32::MAX);
    millis.max(1).into()
}
