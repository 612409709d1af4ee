//! Real servers and clients on loopback, for any schema.

pub mod client;
pub mod logs;
pub mod random;
pub mod schema;
pub mod server;

pub use client::{Answer, Client, brief};
pub use schema::{compile, fixtures};
pub use server::{Call, Handlers, echo, fail_with, serve, start, start_with};
