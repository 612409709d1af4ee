//! All that happens to a failure, whatever it started as and whichever protocol it leaves by.

mod classify;
mod fit;
mod hooks;
mod locate;
mod mask;
mod relay;
mod report;
mod scrub;
mod secrets;
mod word;

use http::HeaderValue;
use tonic::Status;

use super::{
    context::Call,
    headers, inflate,
    source::{Finished, Source},
};
use crate::{
    model::{Envelope, meta},
    status::{DEFAULT_BUDGET, Failure},
};

/// Runs once for each failed call.
pub(crate) fn run(call: &Call, source: Source) -> Finished {
    if let Source::Error(error) = &source
        && let Some(status) = error.downcast_ref::<Status>()
        && let Some(rejection) = call.take_echoed(|own| headers::is_same(own, status))
    {
        return finish(call, rejection.failure, rejection.status);
    }
    let mut failure = classify::classify(call, source);
    let status = prepare(call, &mut failure);
    finish(call, failure, status)
}

fn prepare(call: &Call, failure: &mut Failure) -> Status {
    scrub::scrub(call, failure);
    locate::locate(call, failure);
    word::word(call, failure);
    hooks::hooks(call, failure);
    fit::fit(call, failure)
}

/// Refuses the request body, at the message with this index.
///
/// The status is for an error frame of that body. tonic reads the body only after every interceptor
/// has run, so a caller who fails auth never hears of it. As a rule it comes back as it was made, so
/// it is made as the caller is to get it, and is encoded only once.
#[cold]
pub(crate) fn reject(call: &Call, mut envelope: Envelope, message_index: u64) -> Status {
    if call.method().is_some_and(|method| method.client_streaming) {
        for issue in envelope.issues_mut() {
            meta::insert(&mut issue.meta, "message_index", message_index);
        }
    }
    let message = classify::size_message(call, &envelope);
    let mut failure = Failure { message, ..classify::ours(envelope) };
    // Only an unknown compression is refused so, and gRPC asks to be told of the known ones.
    if failure.envelope.grpc_code() == tonic::Code::Unimplemented {
        let known = HeaderValue::from_static(inflate::ACCEPTED);
        failure.metadata.insert(inflate::ACCEPT_ENCODING, known);
    }
    // The user's hooks are only for what does fail the call.
    let status = match call.api().hooks().on_failure.is_empty() {
        true => prepare(call, &mut failure),
        false => failure.pack_unchanged(DEFAULT_BUDGET, None),
    };
    call.set_rejection(failure, status.clone());
    status
}

/// Ends the call with a failure that has been prepared.
pub(crate) fn finish(call: &Call, failure: Failure, status: Status) -> Finished {
    report::report(call, &failure);
    Finished { envelope: failure.envelope, status, is_untouched: failure.untouched.is_some() }
}

/// For a failure that goes inside a response, of a call that goes on.
pub(crate) fn run_for_an_item(call: &Call, status: &Status) -> Status {
    let mut failure = classify::of_status(call, status);
    // A `google.rpc.Status` has no place for these, so they must not take the envelope's room.
    failure.untouched = None;
    failure.own_bytes = None;
    failure.metadata.clear();
    let status = prepare(call, &mut failure);
    report::log(call, &failure, "item failed");
    status
}

/// For what `validate` has found. It is told to no one yet, and may still become a call's failure.
pub(crate) fn run_for_a_message(call: &Call, envelope: Envelope) -> Envelope {
    let mut failure = Failure { is_for_the_wire: true, ..envelope.into() };
    scrub::show_cause(call, &mut failure);
    word::word(call, &mut failure);
    failure.pack(call.api().settings().trailer_budget, None);
    failure.envelope
}
