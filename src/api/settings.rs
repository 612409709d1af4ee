//! The settings that are read while a call is served.

use std::time::Duration;

use crate::status::DEFAULT_BUDGET;

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub mask_internal_errors: bool,
    pub trailer_budget: usize,
    pub max_message_size: usize,
    pub default_timeout: Option<Duration>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mask_internal_errors: true,
            trailer_budget: DEFAULT_BUDGET,
            max_message_size: 4 << 20,
            default_timeout: None,
        }
    }
}
