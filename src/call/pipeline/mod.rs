//! All that happens to a failure, whatever it started as and whichever protocol it leaves by.

mod classify;
mod fit;
mod hooks;
mod locate;
mod mask;
mod relay;
mod report;
mod scrub;
mod word;

use tonic::Status;

use super::{
    context::Call,
    source::{Finished, Source},
};
use crate::{model::Envelope, status::Failure};

/// Runs once for each failed call.
pub(crate) fn run(call: &Call, source: Source) -> Finished {
    let mut failure = classify::classify(call, source);
    scrub::scrub(call, &mut failure);
    locate::locate(call, &mut failure);
    word::word(call, &mut failure);
    hooks::hooks(call, &mut failure);
    let status = fit::fit(call, &mut failure);
    report::report(call, &failure);
    Finished { envelope: failure.envelope, status }
}

/// For a failure that goes inside a response, of a call that goes on.
pub(crate) fn run_for_an_item(call: &Call, status: &Status) -> Status {
    let mut failure = classify::of_status(call, status);
    scrub::scrub(call, &mut failure);
    locate::locate(call, &mut failure);
    word::word(call, &mut failure);
    hooks::hooks(call, &mut failure);
    let status = fit::fit(call, &mut failure);
    report::log(call, &failure, "item failed");
    status
}

/// For what `validate` has found. It is told to no one yet, and may still become a call's failure.
pub(crate) fn run_for_a_message(call: &Call, envelope: Envelope) -> Envelope {
    let mut failure = Failure { is_for_the_wire: true, ..envelope.into() };
    scrub::scrub(call, &mut failure);
    word::word(call, &mut failure);
    failure.pack(call.api().settings().trailer_budget, None);
    failure.envelope
}
