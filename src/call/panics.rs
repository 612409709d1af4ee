//! Panics in a call, a future or a stream, as failures.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::source::Source;
use crate::model::Envelope;

/// Runs `work`. What panicked is never polled again, so no broken state is seen afterwards.
#[inline]
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Source> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = (payload.downcast_ref::<String>().map(String::as_str))
            .or(payload.downcast_ref::<&str>().copied());
        Envelope::masked(format!("panic: {}", text.unwrap_or("no message"))).into()
    })
}
