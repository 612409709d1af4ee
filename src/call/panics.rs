//! Panics in a call, a future or a stream, as failures.

use std::{
    any::Any,
    panic::{AssertUnwindSafe, catch_unwind},
};

use super::source::Source;
use crate::model::Envelope;

/// Runs `work`. What panicked is never polled again, so no broken state is seen afterwards.
#[inline(always)]
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Source> {
    catch_unwind(AssertUnwindSafe(work)).map_err(failure)
}

#[cold]
fn failure(payload: Box<dyn Any + Send>) -> Source {
    Envelope::internal(describe(&*payload)).into()
}

/// Runs one of the user's hooks, whose panic must not cost the caller its answer.
pub(crate) fn in_hook<T>(hook: impl FnOnce() -> T) -> Option<T> {
    let log = |payload: Box<dyn Any + Send>| tracing::error!(target: "tonic_issues", cause = describe(&*payload), "a hook panicked");
    catch_unwind(AssertUnwindSafe(hook)).map_err(log).ok()
}

fn describe(payload: &(dyn Any + Send)) -> String {
    let text = payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(payload.downcast_ref::<&str>().copied());
    format!("panic: {}", text.unwrap_or("no message"))
}
