//! What is kept of the request, in case the call fails.
//!
//! A failure needs the request for two things: to say why the handler's decoder refused it, and to
//! give a `not_found` the URL that a REST caller would have used. The bytes are kept by reference, and
//! a large message is let go of as soon as it has surely been decoded.

use std::sync::{Mutex, MutexGuard, PoisonError};

use bytes::Bytes;

use crate::{api::UNCOUNTED_BYTES, model::Path, wire::frames::HEADER};

#[derive(Default)]
pub(crate) struct LatestMessage(Mutex<Kept>);

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Kept {
    /// No one has read the body.
    #[default]
    Nothing,
    /// The whole frames that the body last gave.
    Frames(Bytes),
    /// A large message, whose bytes are gone. If it named a URL, this is its path.
    Large(Option<Box<Path>>),
}

impl LatestMessage {
    pub fn set(&self, kept: Kept) {
        *self.lock() = kept;
    }

    pub fn get(&self) -> Kept {
        self.lock().clone()
    }

    pub fn holds_a_large_one(&self) -> bool {
        matches!(&*self.lock(), Kept::Frames(frames) if is_large(frames))
    }

    /// Keeps no more of a large message than the path that `url_path` makes of it.
    pub fn let_go(&self, url_path: impl FnOnce(&[u8]) -> Option<Path>) {
        let mut kept = self.lock();
        if let Kept::Frames(frames) = &*kept
            && is_large(frames)
        {
            *kept = Kept::Large(url_path(&frames[HEADER..]).map(Box::new));
        }
    }

    fn lock(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_large(frames: &Bytes) -> bool {
    frames.len() > UNCOUNTED_BYTES
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_large_message_is_let_go_of() {
        let latest = LatestMessage::default();
        let url_path = |message: &[u8]| Some(Path::from([message.len()]));
        let small = Kept::Frames(vec![0; 100].into());
        latest.set(small.clone());
        latest.let_go(url_path);
        assert_eq!((latest.get(), latest.holds_a_large_one()), (small, false));

        latest.set(Kept::Frames(vec![0; 20_005].into()));
        assert!(latest.holds_a_large_one());
        latest.let_go(url_path);
        assert_eq!(latest.get(), Kept::Large(Some(Box::new(Path::from([20_000])))));
    }
}
