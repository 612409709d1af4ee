//! HTTP headers to gRPC metadata and back. Only end-to-end headers cross.

use base64::Engine;
use http::{
    HeaderMap, HeaderName, HeaderValue, Uri, header,
    request::Parts,
    uri::{self, Authority, Scheme},
};
use percent_encoding::{CONTROLS, percent_encode};

use super::{layer::Gateway, prefixed};
use crate::{
    call::{
        deadline::{self, TIMEOUT},
        headers,
    },
    model::{Envelope, http as codes},
    schema::Method,
    status::{HTTP_CODE, fields::BASE64, trailer},
};

const DIGESTS: [&str; 4] = ["content-digest", "content-md5", "digest", "repr-digest"];
const ABOUT_THE_BODY: [&str; 7] = [
    "cache-control",
    "content-disposition",
    "content-language",
    "content-range",
    "etag",
    "expires",
    "last-modified",
];

#[derive(Clone, Copy)]
pub(super) enum Block {
    Headers,
    Trailers,
}

/// The method's URL, on the host that the caller named, as a gRPC request would have it.
pub(super) fn grpc_uri(request: &Parts, method: &Method) -> Uri {
    let host =
        || Authority::try_from(headers::find(&request.headers, header::HOST)?.as_bytes()).ok();
    let mut parts = uri::Parts::default();
    parts.authority = request.uri.authority().cloned().or_else(host);
    if parts.authority.is_some() {
        parts.scheme = Some(request.uri.scheme().cloned().unwrap_or(Scheme::HTTP));
    }
    parts.path_and_query = Some(method.path.clone());
    Uri::from_parts(parts).unwrap_or_else(|_| method.path.clone().into())
}

/// Whether a header is about the HTTP message or the gRPC protocol, and so is no metadata.
fn is_reserved(name: &HeaderName) -> bool {
    match name.as_str() {
        "accept-encoding" | "content-encoding" | "content-length" | "content-type" | "expect"
        | "host" => true,
        name => {
            name.starts_with("grpc-")
                && !matches!(name, "grpc-timeout" | "grpc-trace-bin" | "grpc-tags-bin")
        }
    }
}

/// Turns request headers into those of a gRPC request. They are usable even if one was at fault.
pub(super) fn from_headers(fields: &mut HeaderMap, is_prefixed: bool) -> Result<(), Envelope> {
    headers::remove_hop_by_hop(fields);
    if is_prefixed {
        prefixed::unwrap(fields);
    }
    // The handler gets the bytes inflated.
    if headers::find(fields, header::CONTENT_ENCODING).is_some_and(|coding| coding != "identity") {
        DIGESTS.iter().for_each(|name| drop(fields.remove(*name)));
    }

    let mut outcome = Ok(());
    let unfit = fields.iter().filter(|(name, value)| !can_stay(name, value));
    let mut unfit: Vec<_> = unfit.map(|(name, _)| name.clone()).collect();
    unfit.dedup();
    for name in &unfit {
        let values: Vec<_> = match is_metadata(name) {
            true => fields.get_all(name).iter().cloned().collect(),
            false => Vec::new(),
        };
        fields.remove(name);
        for value in values {
            outcome = outcome.and(append(fields, name, value));
        }
    }
    fields.insert(header::CONTENT_TYPE, headers::GRPC);
    fields.insert(header::TE, const { HeaderValue::from_static("trailers") });
    join_cookies(fields);
    outcome
}

/// Other gRPC servers fail a call over a name that is legal in HTTP only.
fn is_metadata(name: &HeaderName) -> bool {
    let is_legal = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' | b'.');
    !is_reserved(name) && name.as_str().bytes().all(is_legal)
}

fn is_printable(value: &HeaderValue) -> bool {
    value.as_bytes().iter().all(|byte| matches!(byte, b' '..=b'~'))
}

/// Whether a header needs neither removing nor [`append`].
fn can_stay(name: &HeaderName, value: &HeaderValue) -> bool {
    match name.as_str() {
        // It gets a new value.
        "content-type" => true,
        "grpc-timeout" => false,
        text => is_metadata(name) && !text.ends_with("-bin") && is_printable(value),
    }
}

/// HTTP/2 may send each cookie as a field of its own (RFC 9113, 8.2.3).
fn join_cookies(fields: &mut HeaderMap) {
    let cookies = || headers::all(fields, header::COOKIE).map(HeaderValue::as_bytes);
    if cookies().nth(1).is_some()
        && let Ok(joined) = cookies().collect::<Vec<_>>().join(&b"; "[..]).try_into()
    {
        fields.insert(header::COOKIE, joined);
    }
}

fn append(fields: &mut HeaderMap, name: &HeaderName, value: HeaderValue) -> Result<(), Envelope> {
    let refuse = |sentence: &'static str, wanted: &str| {
        let detail = format!("The header {name} must be {wanted}");
        Envelope::from(
            codes::BAD_REQUEST.detail(detail).because(sentence).meta("header", name.as_str()),
        )
    };
    if name == TIMEOUT && deadline::parse(&value).is_none() {
        return Err(refuse("header.timeout", "at most 8 digits and a unit, such as 500m or 10S"));
    }
    if name.as_str().ends_with("-bin") {
        for part in value.as_bytes().split(|byte| *byte == b',').map(<[u8]>::trim_ascii) {
            let part = BASE64.decode(part).ok().and_then(|_| HeaderValue::from_bytes(part).ok());
            fields
                .try_append(name, part.ok_or_else(|| refuse("header.base64", "base64"))?)
                .map_err(|_| refuse("header.length", "shorter"))?;
        }
    } else if is_printable(&value) {
        fields.append(name, value);
    } else if let Ok(escaped) = percent_encode(value.as_bytes(), CONTROLS).to_string().parse() {
        // Metadata is printable ASCII. Escaping the rest loses nothing.
        fields.append(name, escaped);
    }
    Ok(())
}

/// Removes what describes a response that an error has taken the place of.
pub(super) fn forget_the_body(metadata: &mut HeaderMap) {
    ABOUT_THE_BODY.iter().chain(&DIGESTS).for_each(|name| drop(metadata.remove(*name)));
}

/// The response metadata that is for the caller.
pub(super) fn end_to_end(
    metadata: &mut HeaderMap,
) -> impl Iterator<Item = (&HeaderName, &HeaderValue)> {
    let has_any = !metadata.keys().all(is_reserved);
    if has_any {
        headers::remove_hop_by_hop(metadata);
    }
    let is_ours = |name: &HeaderName| name == HTTP_CODE || name == trailer::NAME;
    metadata.iter().filter(move |(name, _)| has_any && !is_reserved(name) && !is_ours(name))
}

impl Gateway {
    /// Adds response metadata to the headers of a REST response.
    pub(super) fn put_metadata(
        &self,
        mut metadata: HeaderMap,
        block: Block,
        fields: &mut HeaderMap,
    ) {
        let mut put = |name: HeaderName, value: &HeaderValue| {
            // The envelope's own delay is already there.
            if name != header::RETRY_AFTER || !fields.contains_key(&name) {
                fields.append(name, value.clone());
            }
        };
        for (name, value) in end_to_end(&mut metadata) {
            match (self.metadata_prefix, block) {
                (false, _) => put(name.clone(), value),
                (true, Block::Headers) => {
                    prefixed::names(prefixed::METADATA, name).for_each(|name| put(name, value))
                }
                (true, Block::Trailers) => {
                    prefixed::names(prefixed::TRAILER, name).for_each(|name| put(name, value))
                }
            }
        }
    }
}
