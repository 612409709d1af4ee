//! The request body that tonic reads, whatever the protocol.
//!
//! There is one [`CheckedBody`]. It reads from the caller, waits for room and keeps the time, and
//! refuses the call if anything is wrong. What differs between protocols is in a [`Decoder`], which
//! only turns bytes into gRPC frames:
//!
//! | Protocol | Decoder |
//! |---|---|
//! | gRPC | `server/decoder.rs`, which also runs the rules |
//! | REST | `gateway/request/mod.rs` |
//! | Connect | `gateway/connect/decoder.rs` |
//!
//! A REST or Connect call has two such bodies. The gateway's makes the frames, and the layer's reads
//! those as it would a gRPC caller's, so that the user's layers in between see a gRPC call. Only
//! the gateway's then keeps the time and counts the memory.

mod body;
mod body_error;
mod decoder;
mod framed;
mod linger;
mod patience;
mod room;

pub(crate) use body::CheckedBody;
pub(crate) use decoder::{Decoded, Decoder};
pub(crate) use framed::{FrameFault, Framed};
pub(crate) use linger::Linger;
pub(crate) use patience::Patience;
pub(crate) use room::Room;
