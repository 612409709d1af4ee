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

use super::{
    context::Call,
    source::{Finished, Source},
};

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
