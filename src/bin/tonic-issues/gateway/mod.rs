//! `tonic-issues gateway`: the library's two layers in front of other servers.
//!
//! Flags are parsed, then checked into a `Config`, and only that is run.

mod access;
mod admin;
mod admission;
mod banner;
mod browser;
mod client_cert;
mod config;
mod flags;
mod forward;
mod forwarded;
mod front;
mod listener;
mod log;
mod metrics;
mod readiness;
mod room;
mod running;
mod signals;
mod stack;
mod tls;

use std::sync::Arc;

use tokio::runtime;
use tonic_issues::MemoryBudget;

pub(crate) use self::flags::Flags;
use self::{config::Config, metrics::Metrics, room::Room, running::Running};
use crate::{Error, config_file::ConfigFile, files};

pub(crate) fn check(flags: &Flags, file: &ConfigFile) -> Result<(), Error> {
    let config = Config::check(flags, file, |builder| builder)?;
    let methods = config.api.methods().count();
    let routes: usize = config.api.methods().map(|method| method.routes().count()).sum();
    files::print(&format!("no faults. Methods: {methods}, REST routes: {routes}\n"))
}

pub(crate) fn run(flags: &Flags, file: &ConfigFile) -> Result<(), Error> {
    let log = log::start(&flags.log)?;
    let (memory, room) =
        (MemoryBudget::new(flags.max_buffered()), Room::new(flags.max_call_memory()));
    let metrics = Arc::new(Metrics::new(memory, room.into(), log.dropped.clone()));
    let config = Config::check(flags, file, |builder| metrics.equip(builder))?;

    let runtime = runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(Running::serve(flags, config, metrics));
    // A look-up of a host name cannot be interrupted.
    runtime.shutdown_background();
    outcome
}
