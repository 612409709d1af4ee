//! The built binary, in front of tonic servers that have none of our layers.

pub mod binary;
mod commands;
mod gateway;
#[cfg(unix)]
mod isolation;
mod operations;
mod sources;
mod tls;
