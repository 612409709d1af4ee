//! The log: JSON lines on standard error, which no call ever waits for a reader to take.

use std::io::stderr;

use tracing_appender::non_blocking::{ErrorCounter, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::{EnvFilter, fmt::writer::BoxMakeWriter};

use crate::Error;

pub(super) const ACCESS: &str = "tonic_issues::access";
/// Past this many that wait, lines are dropped and counted.
const WAITING_LINES: usize = 8192;

/// Dropping it writes the lines that wait, if that is quick.
pub(super) struct Log {
    pub dropped: Option<ErrorCounter>,
    _writer: Option<WorkerGuard>,
}

pub(super) fn filter(text: &str) -> Result<String, String> {
    EnvFilter::try_new(text).map(|_| text.to_owned()).map_err(|error| error.to_string())
}

pub(super) fn start(filter: &str) -> Result<Log, Error> {
    let filter = EnvFilter::try_new(filter)?.add_directive(format!("{ACCESS}=info").parse()?);
    // A file has no reader to wait for, and so need lose no line.
    let (writer, log) = match is_a_file() {
        true => (BoxMakeWriter::new(stderr), Log { dropped: None, _writer: None }),
        false => {
            let queue = NonBlockingBuilder::default().buffered_lines_limit(WAITING_LINES);
            let (queue, writer) = queue.lossy(true).finish(stderr());
            let log = Log { dropped: Some(queue.error_counter()), _writer: Some(writer) };
            (BoxMakeWriter::new(queue), log)
        }
    };
    let lines = tracing_subscriber::fmt().json().flatten_event(true).with_env_filter(filter);
    lines.with_writer(writer).try_init()?;
    Ok(log)
}

#[cfg(unix)]
fn is_a_file() -> bool {
    use std::{fs::File, os::fd::AsFd};

    let about = stderr().as_fd().try_clone_to_owned().and_then(|it| File::from(it).metadata());
    about.is_ok_and(|about| about.is_file())
}

#[cfg(not(unix))]
fn is_a_file() -> bool {
    false
}
