//! What both sides of the gateway do with h2's streams, so that small frames cost little.
//!
//! h2 keeps a few hundred bytes for each frame that waits, and the whole buffer that it was read
//! into. Flow control counts neither. So nothing waits in h2 here, and few small frames are sent to
//! peers, where they would.

mod inbox;
mod packer;
mod turns;

pub(crate) use inbox::Inbox;
pub(crate) use packer::{Packer, SMALL_FRAME};
pub(crate) use turns::Turns;

/// The largest frame that every peer takes.
const FRAME_BYTES: usize = 16 << 10;
/// With no frame left waiting, h2 need not close a connection for having too many.
pub(crate) const NO_FRAME_BUDGET: usize = usize::MAX / 2;
