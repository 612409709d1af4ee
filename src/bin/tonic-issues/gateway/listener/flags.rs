//! The limits on callers' connections.

use std::{num::NonZero, time::Duration};

use crate::positive_duration;

/// How many connections over the cap are taken at a time, to be told why they are refused.
pub(super) const REFUSED_AT_ONCE: usize = 16;
const ADMIN_CONNECTIONS: usize = 16;
/// Descriptors for the admin port, those refusals, files and the runtime.
const RESERVED_DESCRIPTORS: u64 = 80;
const IDLE_TIMEOUT: Duration = Duration::from_secs(300);

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Flags {
    /// How many connections callers may have open [default: three quarters of the descriptors]
    #[arg(long, value_name = "COUNT")]
    max_connections: Option<NonZero<u32>>,
    /// How long a request's headers may take
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = positive_duration)]
    header_timeout: Duration,
    /// How long a connection may have no call [default: 5m, or --header-timeout if that is longer]
    #[arg(long, value_name = "TIME", value_parser = positive_duration)]
    idle_timeout: Option<Duration>,
    /// How long a caller may take none of its response
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = positive_duration)]
    write_timeout: Duration,
}

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub max_connections: usize,
    pub max_header_size: usize,
    pub header_timeout: Duration,
    pub idle_timeout: Duration,
    pub write_timeout: Duration,
}

impl Flags {
    pub fn values(&self) -> [(&'static str, String); 4] {
        [
            ("max-connections", format!("{:?}", self.max_connections)),
            ("header-timeout", format!("{:?}", self.header_timeout)),
            ("idle-timeout", format!("{:?}", self.idle_timeout)),
            ("write-timeout", format!("{:?}", self.write_timeout)),
        ]
    }

    /// Raises the soft limit on descriptors as far as it goes.
    pub fn limits(&self, max_header_size: usize) -> Limits {
        // The last quarter is for the connections to upstreams.
        let room = (raise_descriptor_limit().saturating_sub(RESERVED_DESCRIPTORS) / 4 * 3)
            .clamp(1, 1 << 24) as usize;
        let max_connections = self.max_connections.map_or(room, |max| max.get() as usize);
        if max_connections > room {
            tracing::warn!(target: "tonic_issues", room, "--max-connections is cut to what the limit on open files allows");
        }
        Limits {
            max_connections: max_connections.min(room),
            max_header_size,
            header_timeout: self.header_timeout,
            idle_timeout: self.idle_timeout.unwrap_or(IDLE_TIMEOUT.max(self.header_timeout)),
            write_timeout: self.write_timeout,
        }
    }
}

impl Limits {
    pub fn for_admin(self) -> Self {
        Self { max_connections: ADMIN_CONNECTIONS, ..self }
    }
}

#[cfg(unix)]
fn raise_descriptor_limit() -> u64 {
    use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};

    // macOS refuses "unlimited", which is its usual hard limit.
    let maximum = getrlimit(Nofile).maximum;
    let _ = setrlimit(Nofile, Rlimit { current: maximum.or(Some(10_240)), maximum });
    getrlimit(Nofile).current.unwrap_or(u64::MAX)
}

#[cfg(not(unix))]
fn raise_descriptor_limit() -> u64 {
    1 << 16
}
