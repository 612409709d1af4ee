//! A proxy settles compression with its caller and with its upstream apart.

use http::{HeaderMap, HeaderValue};

use crate::call::{
    Call, InnerAnswer, Replies, headers,
    inflate::{self, ACCEPT_ENCODING, ENCODING},
};

/// The request's compression. Its messages go on inflated, and another server may refuse even the
/// name of a compression, so a proxy removes that.
pub(super) fn take_encoding(call: &Call, request: &mut HeaderMap) -> Option<HeaderValue> {
    let encoding = headers::find(request, ENCODING)?.clone();
    if call.api().settings().settles_compression {
        request.remove(ENCODING);
    }
    Some(encoding)
}

/// A proxy reads every request, so what its upstream could read is of no use to a caller.
pub(super) fn list_our_own(call: &Call, response: &mut HeaderMap) {
    if call.settings().settles_compression
        && let Some(listed) = headers::find(response, ACCEPT_ENCODING)
        && listed != inflate::ACCEPTED
    {
        response.insert(ACCEPT_ENCODING, HeaderValue::from_static(inflate::ACCEPTED));
    }
}

/// What a gRPC caller of a proxy has said about compression.
pub(super) struct Compression {
    accepted: Option<HeaderValue>,
    has_compressed: bool,
}

impl Compression {
    pub fn of(call: &Call, request: &HeaderMap) -> Option<Self> {
        (call.api().settings().settles_compression
            && call.protocol().inner_answer != InnerAnswer::HttpForTheGateway
            && !call.protocol().is_transcoded)
            .then(|| Self {
                accepted: headers::find(request, ACCEPT_ENCODING).cloned(),
                has_compressed: headers::find(request, ENCODING).is_some(),
            })
    }

    /// Amends the response's headers, and gives an inflater if the caller could not read its messages.
    pub fn settle(self, response: &mut HeaderMap) -> Option<Replies> {
        if self.has_compressed {
            response.insert(ACCEPT_ENCODING, HeaderValue::from_static(inflate::ACCEPTED));
        }
        let used = headers::find(response, ENCODING).filter(|used| *used != "identity")?;
        let mut accepted =
            self.accepted.iter().flat_map(|list| list.as_bytes().split(|byte| *byte == b','));
        if accepted.any(|name| name.trim_ascii() == used.as_bytes()) {
            return None;
        }
        Some(Replies::new(response.remove(ENCODING)))
    }
}
