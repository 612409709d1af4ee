//! The servers behind the gateway: which there are, which are well, and the calls to them.
//!
//! The client is h2's own. hyper's is built on it, and hides what keeps callers apart here: when a
//! stream is reset, when its window is given back, and whether the server ever saw it.

mod backend;
mod call;
mod connection;
mod connector;
mod download;
mod flags;
mod health;
mod mismatch;
mod pool;
mod replicas;
mod request;
mod resets;
mod resolve;
mod stats;
mod status;
mod upload;
mod upstreams;

pub(crate) use connection::STREAM_WINDOW;
pub(crate) use flags::{Flags, Plan};
pub(crate) use mismatch::DIFFERENT_SERVERS;
pub(crate) use replicas::{Channel, Replicas};
pub(crate) use request::{Kind, Outgoing, SentTo, header_size};
pub(crate) use stats::Stats;
pub(crate) use status::cause;
pub(crate) use upload::Upload;
pub(crate) use upstreams::{Upstreams, fits};
