//! The flags of `tonic-issues gateway`, as they were given.

use std::{net::SocketAddr, num::NonZero, time::Duration};

use http::HeaderName;

use super::{admission, browser, listener, log, tls};
use crate::{duration, settings::Settings, size, sources::Sources};

#[derive(clap::Args)]
#[command(next_help_heading = "Serving")]
#[group(skip)]
pub(crate) struct Flags {
    /// Reports every fault in the set-up, and exits without serving
    #[arg(long)]
    pub check: bool,
    /// The address for REST and gRPC. 0.0.0.0:8080 opens it to other machines
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080", value_parser = listener::address)]
    pub(super) listen: SocketAddr,
    /// Moves /healthz, /readyz and /metrics to this address, in plain HTTP
    #[arg(long, value_name = "ADDRESS", value_parser = listener::address)]
    pub(super) admin_listen: Option<SocketAddr>,
    /// The most that the bodies of all calls may take in memory together [default: 256MiB]
    #[arg(long, value_name = "BYTES", value_parser = size)]
    max_buffered: Option<usize>,
    /// The most that HTTP/2's calls may come to hold besides: 256KiB each, and 640KiB while one uploads
    /// [default: 8GiB. With --max-buffered, four times that and at least 128MiB]
    #[arg(long, value_name = "BYTES", value_parser = size)]
    max_call_memory: Option<usize>,
    /// Removes this header from every request, such as one that the upstream trusts
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub(super) strip_header: Vec<HeaderName>,
    /// After SIGTERM, how long to go on accepting while /readyz says no
    #[arg(long, value_name = "TIME", default_value = "0s", value_parser = duration)]
    pub(super) drain_delay: Duration,
    /// After that, how long open calls get to finish
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = duration)]
    pub(super) drain_timeout: Duration,
    /// How many threads serve calls. A connection stays on one [default: one for each core]
    #[arg(long, value_name = "COUNT")]
    pub(super) threads: Option<NonZero<u16>>,
    /// Which JSON log lines go to standard error. `warn` leaves out the callers' own faults
    #[arg(long, value_name = "FILTER", default_value = "info", value_parser = log::filter)]
    pub(super) log: String,
    /// Logs a line for each call, whatever --log says
    #[arg(long)]
    pub(super) access_log: bool,
    #[command(flatten)]
    pub(super) connections: listener::Flags,
    #[command(flatten)]
    pub(super) admission: admission::Flags,
    #[command(flatten)]
    pub(super) tls: tls::Flags,
    #[command(flatten)]
    pub(super) browser: browser::Flags,
    #[command(flatten)]
    pub sources: Sources,
    #[command(flatten)]
    pub settings: Settings,
}

impl Flags {
    pub(super) fn max_buffered(&self) -> usize {
        self.max_buffered.unwrap_or(256 << 20)
    }

    /// An idle stream holds a small part of its room, so only who limits memory gets a tight limit.
    pub(super) fn max_call_memory(&self) -> usize {
        let beside = |bodies: usize| bodies.saturating_mul(4).max(128 << 20);
        let given = self.max_call_memory.or(self.max_buffered.map(beside));
        given.unwrap_or(usize::try_from(8_u64 << 30).unwrap_or(usize::MAX / 2))
    }

    /// The flags that only a restart can change, each with its value.
    pub(super) fn fixed(&self) -> Vec<(&'static str, String)> {
        let mut fixed = vec![
            ("listen", format!("{:?}", self.listen)),
            ("admin-listen", format!("{:?}", self.admin_listen)),
            ("max-buffered", format!("{:?}", self.max_buffered)),
            ("max-call-memory", format!("{:?}", self.max_call_memory)),
            ("max-header-size", self.admission.max_header_size.to_string()),
            ("threads", format!("{:?}", self.threads)),
            ("log", self.log.clone()),
        ];
        fixed.extend(self.connections.values());
        fixed
    }
}
