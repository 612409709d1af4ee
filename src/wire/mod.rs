//! Bytes on the wire: protobuf's records, and gRPC's frames around them.

pub(crate) mod frames;
mod protobuf;

pub(crate) use protobuf::*;
