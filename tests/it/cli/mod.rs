//! The built binary, in front of tonic servers that have none of our layers.

mod binary;
mod commands;
mod gateway;
mod operations;
mod sources;
mod tls;
