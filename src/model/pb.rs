//! The wire types of the protobuf package `tonic_issues.v1`.
//!
//! Most programs need only [`crate::Envelope`], which converts to and from [`Envelope`].

pub use generated::*;
/// `google.rpc.Status`, for a failure inside a response.
pub use tonic_types::pb::Status as RpcStatus;

#[allow(missing_docs)]
mod generated {
    include!("generated/tonic_issues.v1.rs");
}

/// `issues.proto` and `options.proto` with their imports, as an encoded `FileDescriptorSet`.
pub const FILE_DESCRIPTOR_SET: &[u8] = include_bytes!("generated/tonic_issues.binpb");
