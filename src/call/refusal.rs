//! How a request body refuses a call.
//!
//! A refusal is an error frame of the body. tonic reads the body only after every interceptor has
//! run, so a caller who fails auth never hears of it.

use http::HeaderValue;
use tonic::{Code, Status};

use super::{context::Call, inflate};
use crate::{
    model::{Envelope, http as codes, meta},
    status::Failure,
};

/// Refuses the message with this index. The call keeps the refusal, and will fail with it. The status
/// is only what the body's reader is told.
#[cold]
pub(crate) fn refuse(call: &Call, mut envelope: Envelope, message_index: u64) -> Status {
    if call.method().is_some_and(|method| method.client_streaming) {
        for issue in envelope.issues_mut() {
            meta::insert(&mut issue.meta, "message_index", message_index);
        }
    }
    let message = size_message(call, &envelope);
    let mut refusal = Failure { message, ..Failure::ours(envelope) };
    // Only an unknown compression is refused so, and gRPC asks to be told of the known ones.
    if refusal.envelope.grpc_code() == Code::Unimplemented {
        let known = HeaderValue::from_static(inflate::ACCEPTED);
        refusal.metadata.insert(inflate::ACCEPT_ENCODING, known);
    }
    // A stream's handler may read the issues. The handler of one message never runs, and encoding
    // them for no one would make a refused call two thirds dearer.
    let status = if call.takes_one_message() {
        refusal.clone().into_brief_status()
    } else {
        refusal.clone().into_status()
    };
    call.handoff().refuse(refusal);
    status
}

/// Clients such as Temporal's tell a message that is too large by grpc-go's words, and else retry it.
pub(super) fn size_message(call: &Call, refusal: &Envelope) -> Option<String> {
    let first = refusal.first();
    let is_about_bytes = first.is(codes::CONTENT_TOO_LARGE) && !first.meta().contains_key("unit");
    if !is_about_bytes || !call.protocol().has_grpc_clients {
        return None;
    }
    let max = first.meta().get("max")?;
    Some(format!("grpc: received message larger than max (the limit is {max} bytes)"))
}
