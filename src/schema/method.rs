//! The methods of the services.

use http::uri::PathAndQuery;
use prost_reflect::MethodDescriptor;
use prost_types::method_options::IdempotencyLevel;

use super::MessageId;

#[derive(Debug)]
pub(crate) struct Method {
    pub index: usize,
    pub descriptor: MethodDescriptor,
    /// `/package.Service/Method`.
    pub path: PathAndQuery,
    pub input: MessageId,
    pub output: MessageId,
    pub client_streaming: bool,
    pub server_streaming: bool,
}

impl Method {
    pub fn is_unary(&self) -> bool {
        !self.client_streaming && !self.server_streaming
    }

    pub fn has_no_side_effects(&self) -> bool {
        let options = self.descriptor.method_descriptor_proto().options.as_ref();
        options.is_some_and(|it| it.idempotency_level() == IdempotencyLevel::NoSideEffects)
    }
}
