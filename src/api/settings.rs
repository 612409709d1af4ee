//! The settings that are read while a call is served.

use std::time::Duration;

use http::{HeaderName, HeaderValue};

use super::memory::MemoryBudget;
use crate::{
    render::BEARER,
    status::{DEFAULT_BUDGET, EnvelopeIn, MIN_BUDGET},
};

/// Whether the layer does something that a caller would notice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Protection {
    On,
    /// The log says what would have been done.
    Logged,
    Off,
}

/// What `for_methods` can set for one method.
#[derive(Debug, Clone)]
pub(crate) struct Limits {
    pub max_message_size: usize,
    /// Holds requests to `max_message_size`.
    pub limits_size: Protection,
    pub default_timeout: Option<Duration>,
    pub max_timeout: Option<Duration>,
    /// With this off nothing is masked, not even a panic.
    pub mask_internal_errors: bool,
    /// Masks the statuses that handlers return.
    pub masks_statuses: Protection,
}

/// What holds for a whole API.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    /// Those of a method that has none of its own.
    pub limits: Limits,
    /// By the methods' indices, and empty if no method has limits of its own.
    pub limits_by_method: Vec<Limits>,
    pub body_timeout: Option<Duration>,
    pub max_buffered: Option<MemoryBudget>,

    /// Removes the metadata and the paths of another service's status.
    pub strips_relays: Protection,
    /// Holds to `trailer_budget` a status that would otherwise be sent as it came.
    pub limits_trailers: Protection,
    /// A status that no protection has changed is sent as it came, with the envelope's trailer.
    pub keeps_statuses: bool,
    pub envelope_in: EnvelopeIn,
    pub trailer_budget: usize,
    pub error_domain: Option<String>,
    pub code_docs: Option<String>,
    pub www_authenticate: HeaderValue,

    /// The inner service runs the handlers, and is no client of another server that does. If it is
    /// such a client, each status is that of this very call, and what is raised here is our own.
    pub has_handlers: bool,
    /// Compression is settled with the caller and with the inner service apart.
    pub settles_compression: bool,

    pub request_id: Option<HeaderName>,
    pub spans: bool,
    pub checks_paths: bool,
    pub checks_responses: bool,
}

impl Default for Settings {
    fn default() -> Self {
        let limits = Limits {
            max_message_size: 4 << 20,
            limits_size: Protection::On,
            default_timeout: None,
            max_timeout: None,
            mask_internal_errors: true,
            masks_statuses: Protection::On,
        };
        Self {
            limits,
            limits_by_method: Vec::new(),
            body_timeout: None,
            max_buffered: None,
            strips_relays: Protection::On,
            limits_trailers: Protection::On,
            keeps_statuses: false,
            envelope_in: EnvelopeIn::Details,
            trailer_budget: DEFAULT_BUDGET,
            error_domain: None,
            code_docs: None,
            www_authenticate: BEARER,
            has_handlers: true,
            settles_compression: false,
            request_id: None,
            spans: false,
            checks_paths: false,
            checks_responses: false,
        }
    }
}

impl Settings {
    pub fn limits_of(&self, method: Option<usize>) -> &Limits {
        method.and_then(|index| self.limits_by_method.get(index)).unwrap_or(&self.limits)
    }

    pub(super) fn check(&self) -> Result<(), String> {
        if self.trailer_budget < MIN_BUDGET {
            return Err(format!("the trailer budget must be at least {MIN_BUDGET} bytes"));
        }
        self.limits.check()?;
        check_timeout("body", self.body_timeout)
    }
}

impl Limits {
    pub(super) fn check(&self) -> Result<(), String> {
        if !(1..=i32::MAX as usize).contains(&self.max_message_size) {
            return Err(format!("the maximum message size must be from 1 to {} bytes", i32::MAX));
        }
        check_timeout("default", self.default_timeout)?;
        check_timeout("maximum", self.max_timeout)
    }
}

fn check_timeout(name: &str, timeout: Option<Duration>) -> Result<(), String> {
    match timeout {
        Some(Duration::ZERO) => Err(format!("the {name} timeout must be above zero")),
        _ => Ok(()),
    }
}
