//! A proxy settles compression with its caller and with its upstream apart.

use bytes::Bytes;
use http::{HeaderMap, HeaderValue};

use crate::{
    api::{Api, Reservation},
    call::{
        Call, Protocol, headers,
        inflate::{self, ACCEPT_ENCODING, ENCODING},
    },
    model::Envelope,
    wire::frames::Deframer,
};

/// The request's compression. Its messages go on inflated, and another server may refuse even the
/// name of a compression, so a proxy removes that.
pub(super) fn take_encoding(call: &Call, request: &mut HeaderMap) -> Option<HeaderValue> {
    let encoding = headers::find(request, ENCODING)?.clone();
    if call.api().settings().is_proxy {
        request.remove(ENCODING);
    }
    Some(encoding)
}

/// What a gRPC caller of a proxy has said about compression.
pub(super) struct Compression {
    accepted: Option<HeaderValue>,
    has_compressed: bool,
}

impl Compression {
    pub fn of(call: &Call, request: &HeaderMap) -> Option<Self> {
        (call.api().settings().is_proxy
            && matches!(call.protocol(), Protocol::Grpc | Protocol::Route))
        .then(|| Self {
            accepted: request.get(ACCEPT_ENCODING).cloned(),
            has_compressed: request.contains_key(ENCODING),
        })
    }

    /// Amends the response's headers, and gives an inflater if the caller could not read its messages.
    pub fn settle(self, response: &mut HeaderMap) -> Option<Box<Inflater>> {
        if self.has_compressed {
            response.insert(ACCEPT_ENCODING, HeaderValue::from_static(inflate::ACCEPTED));
        }
        let used = response.get(ENCODING).filter(|used| *used != "identity")?;
        let mut accepted =
            self.accepted.iter().flat_map(|list| list.as_bytes().split(|byte| *byte == b','));
        if accepted.any(|name| name.trim_ascii() == used.as_bytes()) {
            return None;
        }
        Some(Inflater { encoding: response.remove(ENCODING), ..Inflater::default() }.into())
    }
}

#[derive(Default)]
pub(super) struct Inflater {
    encoding: Option<HeaderValue>,
    pub frames: Deframer,
    reservation: Reservation,
}

impl Inflater {
    /// The next frame that has arrived whole.
    pub fn next(&mut self, api: &Api) -> Result<Option<Bytes>, Envelope> {
        let Ok(Some(frame)) = self.frames.next(usize::MAX) else {
            return self.reservation.resize(api.memory(), self.frames.buffered()).map(|()| None);
        };
        let frame = inflate::response_frame(
            self.encoding.as_ref(),
            frame,
            api.settings().max_message_size,
        )?;
        self.reservation.attach(api.memory(), frame).map(Some)
    }
}
