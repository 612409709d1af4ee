//! Panics in a call, a future or a stream, as statuses.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tonic::Status;

/// Runs `work`. What panicked is never polled again, so no broken state is seen afterwards.
#[inline]
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Status> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = (payload.downcast_ref::<String>().map(String::as_str))
            .or(payload.downcast_ref::<&str>().copied());
        let mut envelope = super::masking::internal();
        envelope.0.cause = Some(format!("panic: {}", text.unwrap_or("no message")));
        envelope.into()
    })
}
