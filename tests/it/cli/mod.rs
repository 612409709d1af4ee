//! The built binary, in front of tonic servers that have none of our layers.

pub mod binary;
mod commands;
mod config;
mod gateway;
#[cfg(unix)]
mod isolation;
mod logs;
mod operations;
mod passive;
mod routing;
mod sources;
mod tls;
