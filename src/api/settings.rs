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

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    /// With this off nothing is masked, not even a panic.
    pub mask_internal_errors: bool,
    /// Masks the statuses that handlers return.
    pub masks_statuses: Protection,
    /// Removes the metadata and the paths of another service's status.
    pub strips_relays: Protection,
    /// Holds to `trailer_budget` a status that would otherwise be sent as it came.
    pub limits_trailers: Protection,
    /// Holds requests to `max_message_size`.
    pub limits_size: Protection,
    /// A status that no protection has changed is sent as it came, with the envelope's trailer.
    pub keeps_statuses: bool,
    pub envelope_in: EnvelopeIn,
    pub trailer_budget: usize,
    pub max_message_size: usize,
    pub default_timeout: Option<Duration>,
    pub max_timeout: Option<Duration>,
    pub body_timeout: Option<Duration>,
    pub max_buffered: Option<MemoryBudget>,
    pub request_id: Option<HeaderName>,
    pub www_authenticate: HeaderValue,
    pub spans: bool,
    pub is_proxy: bool,
    pub checks_paths: bool,
    pub checks_responses: bool,
    pub error_domain: Option<String>,
    pub code_docs: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mask_internal_errors: true,
            masks_statuses: Protection::On,
            strips_relays: Protection::On,
            limits_trailers: Protection::On,
            limits_size: Protection::On,
            keeps_statuses: false,
            envelope_in: EnvelopeIn::Details,
            trailer_budget: DEFAULT_BUDGET,
            max_message_size: 4 << 20,
            default_timeout: None,
            max_timeout: None,
            body_timeout: None,
            max_buffered: None,
            request_id: None,
            www_authenticate: BEARER,
            spans: false,
            is_proxy: false,
            checks_paths: false,
            checks_responses: false,
            error_domain: None,
            code_docs: None,
        }
    }
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), String> {
        let timeouts = [
            ("default", self.default_timeout),
            ("maximum", self.max_timeout),
            ("body", self.body_timeout),
        ];
        if self.trailer_budget < MIN_BUDGET {
            Err(format!("the trailer budget must be at least {MIN_BUDGET} bytes"))
        } else if !(1..=i32::MAX as usize).contains(&self.max_message_size) {
            Err(format!("the maximum message size must be from 1 to {} bytes", i32::MAX))
        } else if let Some((name, _)) = timeouts.iter().find(|it| it.1 == Some(Duration::ZERO)) {
            Err(format!("the {name} timeout must be above zero"))
        } else {
            Ok(())
        }
    }
}
