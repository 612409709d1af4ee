//! What a Connect request says before its body: its codec, framing, compression and deadline.

use std::{borrow::Cow, time::Duration};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method, header, request::Parts};
use percent_encoding::percent_decode_str;
use tonic::Code;

use crate::{
    call::{deadline, headers::find, inflate},
    model::{Envelope, http as codes, text},
    schema,
};

pub(super) const VERSION: HeaderName = HeaderName::from_static("connect-protocol-version");
pub(super) const ACCEPT_ENCODING: HeaderName = HeaderName::from_static("connect-accept-encoding");
const ENCODING: HeaderName = HeaderName::from_static("connect-content-encoding");
const TIMEOUT: HeaderName = HeaderName::from_static("connect-timeout-ms");

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Head {
    pub is_json: bool,
    /// Each message is in a frame, and the response ends with a frame for the outcome.
    pub is_stream: bool,
}

impl Head {
    pub const JSON: Self = Self { is_json: true, is_stream: false };
    const PROTO: Self = Self { is_json: false, is_stream: false };

    /// `None` if the request names no codec of ours.
    pub fn of(request: &Parts) -> Option<Self> {
        if request.method == Method::GET {
            return match &*parameter(request, "encoding")? {
                b"json" => Some(Self::JSON),
                b"proto" => Some(Self::PROTO),
                _ => None,
            };
        }
        let sent = find(&request.headers, header::CONTENT_TYPE)?.as_bytes();
        let mut parts = sent.split(|byte| *byte == b';').map(<[u8]>::trim_ascii);
        let essence = parts.next()?;
        let is_utf8 = |part: &[u8]| {
            let known = ["", "charset=utf-8", "charset=\"utf-8\""];
            known.iter().any(|it| part.eq_ignore_ascii_case(it.as_bytes()))
        };
        parts.all(is_utf8).then_some(())?;
        let all =
            [false, true].map(|is_stream| [true, false].map(|is_json| Self { is_json, is_stream }));
        all.into_iter()
            .flatten()
            .find(|it| essence.eq_ignore_ascii_case(it.content_type().as_bytes()))
    }

    pub fn content_type(self) -> &'static str {
        match (self.is_stream, self.is_json) {
            (false, true) => "application/json",
            (false, false) => "application/proto",
            (true, true) => "application/connect+json",
            (true, false) => "application/connect+proto",
        }
    }
}

/// Whether the request can be nothing but Connect.
pub(super) fn names_connect(request: &Parts) -> bool {
    request.headers.contains_key(VERSION)
        || match request.method {
            Method::GET => parameter(request, "connect").is_some_and(|it| *it == *b"v1"),
            _ => Head::of(request).is_some_and(|head| head != Head::JSON),
        }
}

/// A request that is refused with a status of HTTP's own. The header says what to send.
pub(super) struct Misfit {
    pub fault: Envelope,
    pub header: Option<(HeaderName, &'static str)>,
}

/// Whether there is a method, and the HTTP method and the content type suit it. The codes are those
/// that a client would infer from each status.
pub(super) fn fit<'a>(
    head: Option<Head>,
    request: &Parts,
    method: Option<&'a schema::Method>,
) -> Result<(Head, &'a schema::Method), Misfit> {
    let Some(method) = method else {
        let fault = codes::NOT_FOUND.grpc(Code::Unimplemented).detail("No method has this path");
        return Err(Misfit { fault: fault.into(), header: None });
    };
    let takes_get = || method.is_unary() && method.has_no_side_effects();
    if !(request.method == Method::POST || (request.method == Method::GET && takes_get())) {
        let detail = "Send a POST, or a GET if the method is unary and has NO_SIDE_EFFECTS";
        let allowed = if takes_get() { "GET, POST" } else { "POST" };
        let fault = codes::METHOD_NOT_ALLOWED.grpc(Code::Unknown).detail(detail).into();
        return Err(Misfit { fault, header: Some((header::ALLOW, allowed)) });
    }
    head.filter(|head| head.is_stream != method.is_unary()).map(|head| (head, method)).ok_or_else(
        || {
            let types = match method.is_unary() {
                true => "application/json, application/proto",
                false => "application/connect+json, application/connect+proto",
            };
            let detail = match request.method {
                Method::GET => "The parameter encoding must be json or proto".to_owned(),
                _ => format!("Content-Type must be one of {types}"),
            };
            let fault = codes::UNSUPPORTED_MEDIA_TYPE.grpc(Code::Unknown).detail(detail).into();
            Misfit { fault, header: Some((HeaderName::from_static("accept-post"), types)) }
        },
    )
}

/// How the messages are compressed, if they are.
pub(super) fn compression(request: &Parts, head: Head) -> Result<Option<HeaderValue>, Envelope> {
    let name = if head.is_stream { ENCODING } else { header::CONTENT_ENCODING };
    let sent = match request.method {
        Method::GET => parameter(request, "compression"),
        _ => find(&request.headers, name).map(|value| value.as_bytes().into()),
    };
    let Some(sent) = sent.filter(|it| !matches!(&**it, b"" | b"identity")) else {
        return Ok(None);
    };
    let known = inflate::ACCEPTED.split(',').find(|it| sent.eq_ignore_ascii_case(it.as_bytes()));
    known.map(|name| Some(HeaderValue::from_static(name))).ok_or_else(|| {
        let sent = String::from_utf8_lossy(&sent);
        let sent = text::cut(&sent, 32);
        let detail = format!("The compression {sent} is not supported: use gzip, deflate or zstd");
        codes::NOT_IMPLEMENTED.detail(detail).into()
    })
}

/// The message of a GET.
pub(super) fn message_in_query(request: &Parts) -> Result<Bytes, Envelope> {
    let refuse = |detail| Envelope::from(codes::BAD_REQUEST.detail(detail));
    if parameter(request, "connect").is_some_and(|it| *it != *b"v1") {
        return Err(refuse("The parameter connect must be v1"));
    }
    let message =
        parameter(request, "message").ok_or_else(|| refuse("The parameter message is missing"))?;
    if parameter(request, "base64").is_none_or(|it| *it != *b"1") {
        return Ok(message.into_owned().into());
    }
    let padding = message.iter().rev().take(2).take_while(|byte| **byte == b'=').count();
    let decoded = URL_SAFE_NO_PAD.decode(&message[..message.len() - padding]);
    decoded.map(Bytes::from).map_err(|_| refuse("The parameter message must be URL-safe base64"))
}

/// Checks the version, and gives the timeout gRPC's spelling.
pub(super) fn to_grpc(fields: &mut HeaderMap) -> Result<(), Envelope> {
    let refuse = |name: HeaderName, wanted: &str| {
        let issue = codes::BAD_REQUEST.detail(format!("The header {name} must be {wanted}"));
        Envelope::from(issue.meta("header", name.as_str()))
    };
    let mut timeout = None;
    for (name, value) in fields.iter() {
        match name.as_str() {
            "connect-protocol-version" if value != "1" => return Err(refuse(VERSION, "1")),
            "connect-timeout-ms" => timeout = timeout.or(Some(value)),
            _ => {}
        }
    }
    if let Some(timeout) = timeout {
        let digits = timeout.to_str().ok().filter(|it| it.len() <= 10 && !it.starts_with('+'));
        let timeout =
            digits.and_then(|it| deadline::print(Duration::from_millis(it.parse().ok()?)));
        fields.remove(TIMEOUT);
        fields.insert(
            deadline::TIMEOUT,
            timeout.ok_or_else(|| refuse(TIMEOUT, "at most 10 digits"))?,
        );
    }
    let reserved: Vec<_> = fields.keys().filter(|name| is_reserved(name)).cloned().collect();
    for name in reserved {
        fields.remove(name);
    }
    Ok(())
}

/// Whether a header belongs to the protocol, which keeps all names with this prefix, and so is no metadata.
pub(super) fn is_reserved(name: &HeaderName) -> bool {
    name.as_str().starts_with("connect-")
}

/// The first value of this name in the query.
fn parameter<'a>(request: &'a Parts, name: &str) -> Option<Cow<'a, [u8]>> {
    let pairs =
        request.uri.query()?.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    let (_, value) = pairs.into_iter().find(|(key, _)| *key == name)?;
    Some(match value.contains('+') {
        true => percent_decode_str(&value.replace('+', " ")).collect(),
        false => percent_decode_str(value).into(),
    })
}
