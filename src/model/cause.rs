//! What masking hides from a caller, kept for the log and the hooks.

use std::{
    cell::Cell,
    error::Error,
    fmt,
    panic::AssertUnwindSafe,
    sync::atomic::{AtomicBool, Ordering},
};

type BoxError = Box<dyn Error + Send + Sync>;

thread_local! {
    /// Set while [`Cause::catch`] runs.
    static CAUGHT: Cell<Option<Vec<Cause>>> = const { Cell::new(None) };
}

/// A cause with an id logs itself when it is dropped, unless the pipeline has logged it. There may
/// be no layer, or the handler may have gone on.
pub(crate) struct Cause {
    /// It is only ever read.
    error: AssertUnwindSafe<BoxError>,
    error_id: Option<String>,
    is_logged: AtomicBool,
}

impl Cause {
    pub fn new(error: impl Into<BoxError>, error_id: Option<String>) -> Self {
        Self { error: AssertUnwindSafe(error.into()), error_id, is_logged: AtomicBool::new(false) }
    }

    pub fn error(&self) -> &(dyn Error + Send + Sync + 'static) {
        &**self.error
    }

    pub fn error_id(&self) -> Option<&str> {
        self.error_id.as_deref()
    }

    pub fn set_logged(&self) {
        self.is_logged.store(true, Ordering::Relaxed);
    }

    /// Runs `work`, and gives the causes that it dropped. tonic writes a stream's failure as
    /// trailers and drops the status, so this is the only way for its cause to reach the layer.
    pub fn catch<T>(work: impl FnOnce() -> T) -> (T, Vec<Self>) {
        let outer = CAUGHT.replace(Some(Vec::new()));
        (work(), CAUGHT.replace(outer).unwrap_or_default())
    }
}

impl Drop for Cause {
    fn drop(&mut self) {
        let Some(error_id) = self.error_id.take().filter(|_| !*self.is_logged.get_mut()) else {
            return;
        };
        match CAUGHT.try_with(Cell::take).ok().flatten() {
            Some(mut caught) => {
                caught.push(Self::new(
                    std::mem::replace(&mut *self.error, "".into()),
                    Some(error_id),
                ));
                CAUGHT.set(Some(caught));
            }
            None => {
                tracing::error!(target: "tonic_issues", error_id, cause = self.to_string(), "internal error")
            }
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&chain(self.error()))
    }
}

impl fmt::Debug for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_string().fmt(f)
    }
}

/// An error and its sources, without those that it already quotes.
pub(crate) fn chain(error: &(dyn Error + 'static)) -> String {
    let mut chain = error.to_string();
    for source in std::iter::successors(error.source(), |&error| error.source()) {
        let source = source.to_string();
        if !chain.contains(&source) {
            chain = format!("{chain}: {source}");
        }
    }
    chain
}
