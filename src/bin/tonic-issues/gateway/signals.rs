//! The signals that stop the gateway and reload it.

use std::io;

pub(super) enum Signal {
    Stop,
    Reload,
}

#[cfg(unix)]
pub(super) fn listen() -> io::Result<impl AsyncFnMut() -> Signal> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut term, mut interrupt, mut hangup) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
        signal(SignalKind::hangup())?,
    );
    Ok(async move || {
        tokio::select! {
            _ = term.recv() => Signal::Stop,
            _ = interrupt.recv() => Signal::Stop,
            _ = hangup.recv() => Signal::Reload,
        }
    })
}

#[cfg(not(unix))]
pub(super) fn listen() -> io::Result<impl AsyncFnMut() -> Signal> {
    Ok(async || (tokio::signal::ctrl_c().await, Signal::Stop).1)
}
