//! A call as it is sent to an upstream.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use http::{HeaderMap, HeaderName, HeaderValue, Request, Uri, request::Parts};

use super::pool::Lane;

const TIMEOUT: HeaderName = HeaderName::from_static("grpc-timeout");
/// So little of a deadline is not worth a changed header, which takes more bytes on the wire.
const MAX_UNTOLD: Duration = Duration::from_millis(100);
/// What every common gRPC server takes.
const SAFE_HEADER_BYTES: usize = 8192;
/// What HTTP/2 adds to each field's name and value (RFC 9113, 6.5.2).
const PER_FIELD: usize = 32;
/// The four pseudo-headers, without the path's text.
const PSEUDO_HEADER_BYTES: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Unary,
    ServerStream,
    /// Or a method that the schema lacks, which may be one.
    ClientStream,
    TwoWay,
    /// An ordinary HTTP request, whose answer is passed on whatever it is.
    Http,
}

/// A request extension, which is told the address that the call was last sent to.
#[derive(Clone, Default)]
pub(crate) struct SentTo(pub Arc<Mutex<Option<String>>>);

pub(crate) struct Outgoing {
    pub head: Parts,
    pub kind: Kind,
    /// From [`header_size`].
    pub header_size: usize,
    /// When the call's `grpc-timeout` began.
    pub start: Instant,
}

impl Kind {
    pub fn is_upload(self) -> bool {
        !matches!(self, Self::Unary | Self::ServerStream)
    }
}

/// As HTTP/2 counts.
pub(crate) fn header_size(uri: &Uri, headers: &HeaderMap) -> usize {
    let fields = headers.iter().map(|(name, value)| name.as_str().len() + value.len() + PER_FIELD);
    let target = uri.path_and_query().map_or(0, |it| it.as_str().len());
    PSEUDO_HEADER_BYTES + target + fields.sum::<usize>()
}

impl Outgoing {
    pub(super) fn lane(&self) -> Lane {
        match self.kind.is_upload() {
            _ if self.header_size > SAFE_HEADER_BYTES => Lane::LargeHeaders,
            true => Lane::Upload,
            false => Lane::Shared,
        }
    }

    /// The request, with what is left of its deadline. `None` if nothing is.
    pub(super) fn to(&self, origin: &Uri) -> Option<Request<()>> {
        let mut uri = origin.clone().into_parts();
        uri.path_and_query = self.head.uri.path_and_query().cloned().or(uri.path_and_query);
        let mut request = Request::new(());
        *request.uri_mut() = Uri::from_parts(uri).unwrap_or_else(|_| origin.clone());
        *request.method_mut() = self.head.method.clone();
        *request.headers_mut() = self.head.headers.clone();
        if let Some(value) = request.headers_mut().get_mut(TIMEOUT)
            && let Some(timeout) = parse_timeout(value)
        {
            let spent = self.start.elapsed();
            let left = timeout.checked_sub(spent).filter(|left| !left.is_zero())?;
            if spent > (timeout / 100).min(MAX_UNTOLD) {
                *value = print_timeout(left)?;
            }
        }
        Some(request)
    }
}

const UNITS: [(u8, u64); 6] = [
    (b'n', 1),
    (b'u', 1_000),
    (b'm', 1_000_000),
    (b'S', 1_000_000_000),
    (b'M', 60_000_000_000),
    (b'H', 3_600_000_000_000),
];

fn parse_timeout(value: &HeaderValue) -> Option<Duration> {
    let (unit, digits) = value.as_bytes().split_last()?;
    let (_, nanos) = UNITS.into_iter().find(|it| it.0 == *unit)?;
    Duration::from_nanos(nanos).checked_mul(str::from_utf8(digits).ok()?.parse().ok()?)
}

/// In milliseconds, or a larger unit if those would take more than eight digits.
fn print_timeout(time: Duration) -> Option<HeaderValue> {
    let count = |nanos: u64| time.as_nanos().div_ceil(nanos.into());
    let (unit, nanos) =
        *UNITS[2..].iter().find(|it| count(it.1) < 100_000_000).unwrap_or(&UNITS[5]);
    format!("{}{}", count(nanos), char::from(unit)).try_into().ok()
}
