//! A failed status, taken apart so that it can be changed and put together again.

use std::error::Error;

use bytes::Bytes;
use http::HeaderMap;
use prost::Message;
use prost_types::Any;
use tonic::Status;
use tonic_types::pb as rpc;

use super::{
    copies, foreign, guess, internal,
    kind::{self, take},
    pushback,
    trailer::{self, EnvelopeIn},
};
use crate::model::{Envelope, Origin, pb};

#[derive(Debug, Clone)]
pub(crate) struct Failure {
    pub envelope: Envelope,
    /// The handler's own `grpc-message`. With none, the envelope is summarised.
    pub message: Option<String>,
    /// The details that do not follow from the envelope, still encoded: their types may be unknown.
    pub extras: Vec<Any>,
    /// Details that are no `google.rpc.Status`, and so the application's own.
    pub own_bytes: Option<Bytes>,
    pub metadata: HeaderMap,
    /// It was passed on from another call.
    pub is_relayed: bool,
    /// The layer or the gateway raised it, and no handler.
    pub is_ours: bool,
    /// The layer will write its status, and not tonic.
    pub is_for_the_wire: bool,
    /// The status, if it came with no envelope and this one was made up for it.
    pub foreign: Option<Status>,
    /// The status has an envelope, and a message and details that were not written for callers.
    pub was_internal: bool,
    /// The status as it came, if it is to be sent so. Whatever changes the failure clears this.
    pub untouched: Option<Status>,
    /// Where the envelope is to be sent.
    pub envelope_in: EnvelopeIn,
    /// What the budget had no room for, in words for the log.
    pub left_out: Vec<String>,
}

/// The source of a status made from an envelope. It holds what the budget shed, so that the layer
/// can shed afresh, by its own budget and after it has changed paths and details.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.envelope)]
pub(super) struct Whole(pub Failure);

impl From<Envelope> for Failure {
    fn from(mut envelope: Envelope) -> Self {
        if let Some(status) = unchanged_original(&envelope) {
            return Self::whole(status);
        }
        let Some(before) = envelope.original().map(|original| Self::whole(original.status()))
        else {
            return Self::new(envelope);
        };
        // The issues have moved or grown since, so what spells out the old ones is left behind.
        envelope.set_original(None);
        let mut extras = before.extras;
        extras.retain(|detail| !matches!(kind::of(detail), kind::BAD_REQUEST | kind::VIOLATIONS));
        Self {
            extras,
            own_bytes: before.own_bytes,
            metadata: before.metadata,
            ..Self::new(envelope)
        }
    }
}

/// The status that an envelope was converted from, if that can stand for the envelope. One with an
/// internal text always does, since masking would remove whatever has been changed.
pub(super) fn unchanged_original(envelope: &Envelope) -> Option<&Status> {
    let original = envelope.original()?;
    if original.is_internal() || Failure::read(original.status()).envelope == *envelope {
        Some(original.status())
    } else {
        None
    }
}

impl Failure {
    fn new(envelope: Envelope) -> Self {
        Self {
            envelope,
            message: None,
            extras: Vec::new(),
            own_bytes: None,
            metadata: HeaderMap::new(),
            is_relayed: false,
            is_ours: false,
            is_for_the_wire: false,
            foreign: None,
            was_internal: false,
            untouched: None,
            envelope_in: EnvelopeIn::Details,
            left_out: Vec::new(),
        }
    }

    /// A failure that the layer or the gateway raises.
    pub fn ours(raised: impl Into<Envelope>) -> Self {
        Self { is_ours: true, ..Self::from(raised.into()) }
    }

    /// Whether its envelope says no more than a reader would make of the status: it came with none,
    /// and has not been masked.
    pub fn is_bare(&self) -> bool {
        self.foreign.is_some() && self.envelope.cause().is_none()
    }

    /// Whether it came as a status with no envelope, and with a text that masking hides.
    pub fn has_internal_text(&self) -> bool {
        self.foreign.as_ref().is_some_and(internal::has_internal_text)
    }

    /// The failure as it was before any budget, if the status has not left this process.
    pub fn whole(status: &Status) -> Self {
        match status.source().and_then(|source| source.downcast_ref()) {
            Some(Whole(failure)) => {
                let mut metadata = status.metadata().clone().into_headers();
                metadata.remove(internal::MARK);
                metadata.remove(trailer::NAME);
                Self { metadata, ..failure.clone() }.with_pushback()
            }
            None => Self::read(status),
        }
    }

    /// The failure as a caller sees it.
    pub fn read(status: &Status) -> Self {
        let standard = standard_details(status);
        let own_bytes = standard.is_none().then(|| Bytes::copy_from_slice(status.details()));
        let mut extras = standard.unwrap_or_default();
        let mut metadata = status.metadata().clone().into_headers();
        let in_details = take::<pb::Envelope>(&mut extras, kind::ENVELOPE)
            .and_then(|wire| Envelope::try_from(wire).ok());
        let in_trailer = trailer::take(&mut metadata);
        let retry = kind::find::<rpc::RetryInfo>(&extras, kind::RETRY_INFO);

        let (mut envelope, foreign) = match (in_details, in_trailer) {
            (Some(envelope), _) => (envelope, false),
            // A layer that leaves a bare status as it is marks the envelope that it puts beside it,
            // so that a layer further on still masks that status.
            (None, Some(envelope)) if envelope.origin() == Origin::ELSEWHERE => (envelope, true),
            (None, Some(envelope)) => (envelope, false),
            (None, None) => (foreign::envelope(status, &extras), true),
        };
        if !foreign {
            extras.retain(|it| kind::of(it) != kind::RETRY_INFO && !copies::is_copy(it, &envelope));
        }
        envelope.set_grpc_code(match status.code() {
            tonic::Code::Ok => tonic::Code::Unknown,
            code => code,
        });
        if envelope.http_status().is_none() {
            envelope.set_http_status(crate::model::http::for_grpc(status.code()).spec.status);
        }
        envelope.set_retry_after(retry.and_then(|info| info.retry_delay?.try_into().ok()));

        if envelope.origin() == Origin::HERE && guess::was_received(status) {
            envelope.set_origin(Origin::ELSEWHERE);
        }

        let message = status.message();
        let is_own = !message.is_empty() && (foreign || message != envelope.summary());
        let is_marked = metadata.remove(internal::MARK).is_some();
        let is_masked = envelope.first().meta().contains_key("error_id");
        let looks_internal = !is_masked && internal::has_internal_text(status);
        let was_internal = !foreign && (is_marked || (is_own && looks_internal));
        Self {
            message: is_own.then(|| message.to_owned()),
            extras,
            own_bytes,
            metadata,
            foreign: foreign.then(|| status.clone()),
            was_internal,
            ..Self::new(envelope)
        }
        .with_pushback()
    }

    /// Moves the pushback from the metadata into the envelope, from where it is written afresh. A
    /// pushback that differs from the status's `RetryInfo` was set on purpose, and so stays.
    fn with_pushback(mut self) -> Self {
        let Some(delay) = pushback::take(&mut self.metadata) else {
            return self;
        };
        let header = pushback::value(delay);
        match self.envelope.retry_after() {
            None => self.envelope.set_retry_after(Some(delay)),
            Some(from_details) if pushback::value(from_details) == header => {}
            Some(_) => {
                self.metadata.insert(pushback::NAME, header);
            }
        }
        self
    }
}

/// `None` unless the details are a `google.rpc.Status`. Much else decodes as one, so it has to fit.
pub(crate) fn standard_details(status: &Status) -> Option<Vec<Any>> {
    let decoded = rpc::Status::decode(status.details()).ok()?;
    let has_code = decoded.code == i32::from(status.code());
    let is_standard = match &decoded.details[..] {
        [] => {
            let is_whole = decoded.encoded_len() == status.details().len();
            status.details().is_empty()
                || (has_code && is_whole && decoded.message == status.message())
        }
        all => all
            .iter()
            .all(|any| any.type_url.contains('/') || (has_code && any.type_url.contains('.'))),
    };
    is_standard.then_some(decoded.details)
}
