//! Metadata under the names that grpc-gateway gives it.

use http::{HeaderMap, HeaderName, header};

use crate::call::headers;

pub(super) const METADATA: &str = "grpc-metadata-";
pub(super) const TRAILER: &str = "grpc-trailer-";
const OURS: &str = "grpcgateway-";

/// Its servers read these as `grpcgateway-NAME`.
const PERMANENT: [&str; 24] = [
    "accept",
    "accept-charset",
    "accept-language",
    "accept-ranges",
    "authorization",
    "cache-control",
    "content-type",
    "cookie",
    "date",
    "expect",
    "from",
    "host",
    "if-match",
    "if-modified-since",
    "if-none-match",
    "if-schedule-tag-match",
    "if-unmodified-since",
    "max-forwards",
    "origin",
    "pragma",
    "referer",
    "user-agent",
    "via",
    "warning",
];

/// Takes the prefix off request headers. It cannot be used to forge what a proxy or this
/// gateway has set.
pub(super) fn unwrap(fields: &mut HeaderMap) {
    let forged = fields.keys().filter(|name| name.as_str().starts_with(OURS));
    for name in forged.cloned().collect::<Vec<_>>() {
        fields.remove(name);
    }
    let renamed = |(name, value): (&HeaderName, &http::HeaderValue)| {
        let name: HeaderName = match name.as_str().strip_prefix(METADATA) {
            Some(own) if own.starts_with("x-forwarded-") || own.starts_with(OURS) => return None,
            Some(own) => own.parse().ok()?,
            None if PERMANENT.contains(&name.as_str()) => format!("{OURS}{name}").parse().ok()?,
            None => return None,
        };
        (!headers::is_hop_by_hop(&name)).then(|| (name, value.clone()))
    };
    for (name, value) in fields.iter().filter_map(renamed).collect::<Vec<_>>() {
        // A map this full has been refused already.
        let _ = fields.try_append(name, value);
    }
}

/// The names that response metadata goes out under. What HTTP itself acts on keeps its own too.
pub(super) fn names(prefix: &str, name: &HeaderName) -> impl Iterator<Item = HeaderName> + use<> {
    let is_for_http =
        [header::LOCATION, header::RETRY_AFTER, header::WWW_AUTHENTICATE].contains(name);
    let prefixed = format!("{prefix}{name}").parse().ok().filter(|_| name != header::DATE);
    prefixed.into_iter().chain(is_for_http.then(|| name.clone()))
}
