//! All that happens to a failure, whatever it started as and whichever protocol it leaves by.
//!
//! [`run`] is the only entrance, for calls, `embed` and `validate` alike. Each step is a file with one
//! function, which gets the [`Call`] to read and the [`Failure`](crate::status::Failure) to change:
//!
//! | Step | Does | May touch |
//! |---|---|---|
//! | `classify` | makes a failure of the source, or takes the body's refusal | the call's handoff |
//! | `scrub` | removes what the caller is not to see | anything in the failure |
//! | `locate` | spells the paths, and fills in the URL's | the issues' paths |
//! | `word` | writes the sentences, in the caller's language | each issue's `detail` and `meta`, and the message |
//! | `hooks` | adds the request's id, and runs `on_failure` | meta |
//! | `fit` | makes the status, within the budget | anything, but only to cut it |
//! | `report` | logs, and tells the observer | nothing |
//!
//! A new step that adds to a failure goes between `scrub` and `fit`: it then sees nothing internal, and
//! what it adds is counted. A step that hides something belongs in `scrub`. `word` later copies the
//! status's own details (`extras`) into meta, so such a step has to clean those too.
//!
//! A passive caller gets the status as it came for as long as `untouched` is set, and sees changes only
//! in the envelope's trailer. So a step that must change the status itself runs under `scrub`'s
//! `protect`, which clears `untouched`, or only logs if its [`Protection`](crate::api::Protection) is
//! not on. `fit` does the same for the budget.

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

use super::{
    context::Call,
    source::{Finished, Source},
};

/// Runs once for each failure.
pub(crate) fn run(call: &Call, source: Source) -> Finished {
    let mut failure = classify::classify(call, source);
    scrub::scrub(call, &mut failure);
    locate::locate(call, &mut failure);
    word::word(call, &mut failure);
    hooks::hooks(call, &mut failure);
    let status = fit::fit(call, &mut failure);
    report::report(call, &failure);
    Finished { envelope: failure.envelope, status, is_untouched: failure.untouched.is_some() }
}
