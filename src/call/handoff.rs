//! Whose a failure is, as a call passes between the parts of this crate.
//!
//! tonic and the user's layers stand between our request body, our layer and our gateway. They carry
//! only a status, and may change it or drop it. So what one of our parts has to tell another is kept
//! here, in the call, and is never read back from a status.
//!
//! ```text
//!                       refuse                            take_refusal
//!            ┌──── (the request body) ───► Refused ───── (the pipeline) ─────► Open
//!            │
//!   Open ────┼───────── validate ────────► Validated: the gateway answers 204
//!            │
//!            └───────── finish ──────────► Finished ──── take_finished ──────► Open
//!                     (the layer)                        (the gateway)
//! ```
//!
//! * A refusal is the body's, and so the call's: whatever comes back from the handler, the call fails
//!   with the refusal. Only a failure of auth goes before it.
//! * A finished failure has been through the pipeline, which must not run twice. But a layer between
//!   ours may have put a failure of its own in its place, and that one has not. A [`Token`] tells
//!   the two apart.
//! * Any other failure is new, and goes through the pipeline. Whether a handler raised it or passed it
//!   on from another call is told by its [`Origin`](crate::model::Origin).

use std::{
    mem, ptr,
    sync::{Mutex, MutexGuard, PoisonError},
};

use http::{HeaderMap, HeaderValue, response::Parts};
use tonic::Status;

use super::{
    headers::{DETAILS, MESSAGE, STATUS},
    source::Finished,
};
use crate::{
    api::Api,
    status::{Failure, trailer},
};

#[derive(Default)]
pub(crate) struct Handoff(Mutex<Stage>);

#[derive(Default)]
enum Stage {
    #[default]
    Open,
    /// The request body has ended with an error, and this is why.
    Refused(Box<Failure>),
    /// A call that was only to be checked has passed, and its body has ended it.
    Validated,
    /// The layer has written this failure into trailers.
    Finished(Box<(Finished, Token)>),
}

impl Handoff {
    /// Keeps why the request body is refused. It is too late for that once the call has ended in
    /// another way, as it may while a handler's own task is still reading.
    pub fn refuse(&self, refusal: Failure) {
        let mut stage = self.stage();
        if let Stage::Open = *stage {
            *stage = Stage::Refused(Box::new(refusal));
        }
    }

    pub fn is_refused(&self) -> bool {
        matches!(*self.stage(), Stage::Refused(_))
    }

    pub fn take_refusal(&self) -> Option<Failure> {
        let mut stage = self.stage();
        match mem::take(&mut *stage) {
            Stage::Refused(refusal) => Some(*refusal),
            other => {
                *stage = other;
                None
            }
        }
    }

    pub fn validate(&self) {
        *self.stage() = Stage::Validated;
    }

    pub fn is_validated(&self) -> bool {
        matches!(*self.stage(), Stage::Validated)
    }

    /// Keeps a failure that has just been written into `trailers`, which have no extensions to carry it.
    pub fn finish(&self, finished: Finished, trailers: &HeaderMap) {
        *self.stage() = Stage::Finished(Box::new((finished, Token::of(trailers))));
    }

    /// The failure in `trailers`, if it is still the one that was finished.
    pub fn take_finished(&self, trailers: &HeaderMap) -> Option<Finished> {
        let mut stage = self.stage();
        match mem::take(&mut *stage) {
            Stage::Finished(kept) if kept.1.is_on(trailers) => Some(kept.0),
            other => {
                *stage = other;
                None
            }
        }
    }

    fn stage(&self) -> MutexGuard<'_, Stage> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The very header values that a failure was written as. A header value shares its memory with its
/// clones, so these are known again by their addresses, however the headers were moved or copied. A
/// layer that writes another status makes new values. Since the token keeps the old ones alive, the
/// new ones cannot have the same addresses.
#[derive(Clone)]
struct Token([Option<HeaderValue>; 4]);

impl Token {
    fn of(fields: &HeaderMap) -> Self {
        Self([STATUS, MESSAGE, DETAILS, trailer::NAME].map(|name| fields.get(name).cloned()))
    }

    fn is_on(&self, fields: &HeaderMap) -> bool {
        let current = Self::of(fields);
        self.0.iter().zip(&current.0).all(|pair| match pair {
            (Some(written), Some(current)) => ptr::eq(written.as_bytes(), current.as_bytes()),
            (None, None) => true,
            _ => false,
        })
    }
}

/// [`Stage::Finished`] for a failure in a response's head. It travels as an extension, and so also
/// reaches a second layer of the same API, which has a call of its own.
#[derive(Clone)]
pub(crate) struct FinishedHead {
    api: Api,
    status: Status,
    token: Token,
}

impl FinishedHead {
    /// Marks the failure that has just been written into `head`. Its envelope is an extension of its
    /// own, which users' layers may read.
    pub fn mark(api: &Api, finished: Finished, head: &mut Parts) {
        let token = Token::of(&head.headers);
        head.extensions.insert(finished.envelope);
        head.extensions.insert(Self { api: api.clone(), status: finished.status, token });
    }

    /// Whether the failure in `head` has been through this API's pipeline.
    pub fn is_on(api: &Api, head: &Parts) -> bool {
        let mark = head.extensions.get::<Self>();
        mark.is_some_and(|mark| mark.api.is(api) && mark.token.is_on(&head.headers))
    }

    pub fn take(api: &Api, head: &mut Parts) -> Option<Finished> {
        if !Self::is_on(api, head) {
            return None;
        }
        let status = head.extensions.remove::<Self>()?.status;
        Some(Finished { envelope: head.extensions.remove()?, status, is_untouched: false })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Envelope, http as codes};

    fn refusal(detail: &str) -> Failure {
        Envelope::from(codes::BAD_REQUEST.detail(detail)).into()
    }

    fn finish(handoff: &Handoff) -> HeaderMap {
        let envelope = Envelope::from(codes::GONE);
        let status = Status::from(envelope.clone());
        let mut trailers = HeaderMap::new();
        status.add_header(&mut trailers).unwrap();
        handoff.finish(Finished { envelope, status, is_untouched: false }, &trailers);
        trailers
    }

    #[test]
    fn the_first_refusal_is_taken_once() {
        let handoff = Handoff::default();
        handoff.refuse(refusal("first"));
        handoff.refuse(refusal("second"));
        assert!(handoff.is_refused());
        assert_eq!(handoff.take_refusal().unwrap().envelope.first().detail(), "first");
        assert!(!handoff.is_refused() && handoff.take_refusal().is_none());
    }

    #[test]
    fn a_late_refusal_does_not_undo_another_ending() {
        let handoff = Handoff::default();
        handoff.validate();
        handoff.refuse(refusal("late"));
        assert!(handoff.take_refusal().is_none() && handoff.is_validated());

        let handoff = Handoff::default();
        let trailers = finish(&handoff);
        handoff.refuse(refusal("late"));
        assert!(handoff.take_refusal().is_none() && handoff.take_finished(&trailers).is_some());
    }

    #[test]
    fn a_finished_failure_is_known_again_after_a_layer_has_added_to_its_trailers() {
        let handoff = Handoff::default();
        let mut trailers = finish(&handoff).clone();
        trailers.insert("x-trace", HeaderValue::from_static("1"));
        assert!(handoff.take_finished(&trailers).unwrap().envelope.has(codes::GONE));
        assert!(handoff.take_finished(&trailers).is_none());
    }

    #[test]
    fn a_failure_that_a_layer_has_rewritten_is_new() {
        for name in [STATUS, MESSAGE, DETAILS] {
            let handoff = Handoff::default();
            let mut trailers = finish(&handoff);
            let copy = HeaderValue::from_bytes(trailers[&name].as_bytes()).unwrap();
            trailers.insert(name, copy);
            assert!(handoff.take_finished(&trailers).is_none());
        }
    }
}
