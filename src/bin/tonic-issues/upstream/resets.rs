//! When a call that has no answer yet can be reset without harm to its connection.
//!
//! A tonic server closes a connection, with all its calls, once 20 streams that it has not yet taken
//! up are reset. Servers take streams up in order.

use h2::StreamId;

const MAX_BLIND: u32 = 10;

#[derive(Default)]
pub(super) struct Resets {
    /// The highest stream that has been answered.
    answered: u32,
    /// How many streams were reset that the upstream may not have taken up, and the last of them.
    blind: u32,
    last_blind: u32,
}

impl Resets {
    pub fn note_answer(&mut self, stream: StreamId) {
        self.answered = self.answered.max(stream.as_u32());
        if self.answered > self.last_blind {
            self.blind = 0;
        }
    }

    /// Counts the reset, if it is allowed.
    pub fn allow(&mut self, stream: StreamId) -> bool {
        if self.answered > stream.as_u32() {
            return true;
        }
        let is_allowed = self.blind < MAX_BLIND;
        if is_allowed {
            (self.blind, self.last_blind) = (self.blind + 1, self.last_blind.max(stream.as_u32()));
        }
        is_allowed
    }
}
