//! The request message that the handler was last given, for a failure that needs it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use bytes::Bytes;

use crate::{api::UNCOUNTED_BYTES, wire::frames::HEADER};

#[derive(Default)]
pub(crate) struct LatestMessage(Mutex<Option<Bytes>>);

impl LatestMessage {
    pub fn set(&self, message: Bytes) {
        *self.kept() = Some(message);
    }

    pub fn get(&self) -> Option<Bytes> {
        self.kept().clone()
    }

    pub fn is_large(&self) -> bool {
        self.kept().as_ref().is_some_and(|message| message.len() + HEADER > UNCOUNTED_BYTES)
    }

    /// Gives the message's room in the budget back. A later failure is explained without it.
    pub fn release(&self) {
        if self.is_large() {
            *self.kept() = Some(Bytes::new());
        }
    }

    fn kept(&self) -> MutexGuard<'_, Option<Bytes>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
