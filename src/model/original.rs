//! The status that an envelope was converted from.

use std::panic::AssertUnwindSafe;

use tonic::Status;

/// An envelope cannot hold a status's metadata and details, nor say that its text was never meant
/// for callers. So one that is converted from a status keeps that status, and gives it back when it
/// is converted again. An error type that wraps a status then acts as the status itself would.
#[derive(Debug)]
pub(crate) struct Original {
    /// It is only ever read, so a panic cannot leave it half changed.
    status: AssertUnwindSafe<Status>,
    is_internal: bool,
}

impl Original {
    pub fn new(status: Status, is_internal: bool) -> Self {
        Self { status: AssertUnwindSafe(status), is_internal }
    }

    pub fn status(&self) -> &Status {
        &self.status
    }

    /// Whether the status has a text that masking hides.
    pub fn is_internal(&self) -> bool {
        self.is_internal
    }
}
