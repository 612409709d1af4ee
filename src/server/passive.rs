//! What a passive layer does with a request: it logs what it would refuse, and refuses only what a
//! setting has asked it to.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::HeaderValue;
use http_body::{Frame, SizeHint};
use tonic::{Status, body::Body};

use crate::{
    api::{Protection, UNCOUNTED_BYTES},
    call::{Advice, Call, Kept, inflate, refusal, request::Patience},
    model::{Envelope, http as codes},
    wire::frames::{Deframer, HEADER},
};

/// Whether the layer has to be able to refuse a message, and so needs the body that it has when not passive.
/// With a memory budget it has to as well, in order to count the message, and so has a proxy, which
/// inflates messages for its upstream.
pub(super) fn must_hold_messages(call: &Call) -> bool {
    call.limits().limits_size == Protection::On
        || enforces_rules(call)
        || call.api().memory().is_some()
        || call.settings().settles_compression
}

pub(super) fn enforces_rules(call: &Call) -> bool {
    let (rules, schema) = (call.api().rules(), call.api().schema());
    call.method().is_some_and(|method| rules.holds_when_passive(schema, method))
}

/// Logs what the rules and the size limit would have said of a message that is let through.
pub(super) fn advise_on(call: &Call, message: &[u8]) {
    if message.len() > call.limits().max_message_size {
        advise_on_size(call);
    } else if let Some(method) = call.method() {
        let (rules, schema) = (call.api().rules(), call.api().schema());
        if let Err(refusal) = rules.check(schema, method, message, Default::default()) {
            Advice::RULES.give(call, Some(&describe(&refusal)));
        }
    }
}

fn advise_on_size(call: &Call) {
    let example = format!("over {} bytes", call.limits().max_message_size);
    Advice::SIZE.give(call, Some(&example));
}

/// Paths and codes only, since a value may be a secret.
fn describe(refusal: &Envelope) -> String {
    if let Some(cause) = refusal.cause() {
        // A rule has failed. No caller gets this error id, so the cause is not to log itself.
        cause.set_logged();
        return cause.to_string();
    }
    refusal.outline()
}

/// A request body that hands on each frame as it arrives, and reads the messages on the side. So
/// tonic sees the same bytes as with no layer, and decides on all that is too large or malformed.
pub(super) struct WatchedBody {
    inner: Body,
    call: Arc<Call>,
    encoding: Option<HeaderValue>,
    frames: Deframer,
    /// How many bytes are still to come of a message that is not read.
    to_skip: usize,
    /// Keeps the time, if a `body_timeout` was given.
    patience: Patience,
    count: u64,
    has_timed_out: bool,
}

impl WatchedBody {
    pub fn new(inner: Body, call: Arc<Call>, encoding: Option<HeaderValue>) -> Self {
        Self {
            inner,
            call,
            encoding,
            frames: Deframer::default(),
            to_skip: 0,
            patience: Patience::default(),
            count: 0,
            has_timed_out: false,
        }
    }

    fn watch(&mut self, chunk: Bytes) {
        self.frames.push(chunk);
        while !self.frames.is_empty() {
            if self.to_skip > 0 {
                self.to_skip -= self.frames.take_bytes(self.to_skip).len();
                if self.to_skip == 0 {
                    self.note_message();
                }
                continue;
            }
            let Some(header) = self.frames.header() else {
                return;
            };
            let is_too_large = header.message_len > self.call.limits().max_message_size;
            if is_too_large {
                advise_on_size(&self.call);
            }
            // A compressed one has to be read, to learn its size.
            let is_large_and_plain = header.flag == 0 && header.frame_len() > UNCOUNTED_BYTES;
            if is_too_large || (is_large_and_plain && !self.reads_large_ones()) {
                self.to_skip = header.frame_len();
                self.call.latest_message().set(Kept::Large(None));
                continue;
            }
            let Some(frame) = self.frames.gather(header) else {
                return;
            };
            self.read(&frame);
            self.note_message();
        }
    }

    /// Whether a large message is worth a copy.
    fn reads_large_ones(&self) -> bool {
        let has_rules = |input| self.call.api().rules().has_rules(input);
        self.call.input().is_some_and(has_rules) || self.call.has_url_in_message()
    }

    fn read(&self, frame: &Bytes) {
        let limit = self.call.limits().max_message_size;
        let plain = match frame.split_first_chunk::<HEADER>() {
            Some(([0, ..], _)) => Ok(frame.clone()),
            Some(([1, ..], message)) => inflate::frame(self.encoding.as_ref(), message, limit),
            _ => return,
        };
        match plain {
            Ok(plain) => {
                advise_on(&self.call, &plain[HEADER..]);
                self.call.latest_message().set(Kept::Frames(plain));
            }
            Err(fault) if fault.has(codes::CONTENT_TOO_LARGE) => advise_on_size(&self.call),
            // tonic refuses such a message itself.
            Err(_) => {}
        }
    }

    fn note_message(&mut self) {
        self.count += 1;
        self.patience.note_message(&self.call);
    }
}

impl http_body::Body for WatchedBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = self.get_mut();
        if this.has_timed_out {
            return Poll::Ready(None);
        }
        let Poll::Ready(next) = Pin::new(&mut this.inner).poll_frame(cx) else {
            let is_mid_message = this.to_skip > 0 || !this.frames.is_empty();
            let fault = ready!(this.patience.poll_overdue(&this.call, is_mid_message, cx));
            this.has_timed_out = true;
            return Poll::Ready(Some(Err(refusal::refuse(&this.call, fault, this.count))));
        };
        if let Some(Ok(frame)) = &next
            && let Some(chunk) = frame.data_ref()
        {
            this.watch(chunk.clone());
        }
        Poll::Ready(next)
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.inner.size_hint()
    }
}
