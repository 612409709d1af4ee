//! The settings that are read while a call is served.

use std::time::Duration;

use http::{HeaderName, HeaderValue};

use super::memory::MemoryBudget;
use crate::{render::BEARER, status::DEFAULT_BUDGET};

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub mask_internal_errors: bool,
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
    pub error_domain: Option<String>,
    pub code_docs: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mask_internal_errors: true,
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
            error_domain: None,
            code_docs: None,
        }
    }
}
