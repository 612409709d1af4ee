//! The passive layer, which a server that already has callers can add without their noticing.
//!
//! It is a second set of [`Settings`], for gRPC calls and ordinary HTTP routes. In that set, each
//! protection that the user has not asked for by name only logs what it would do. REST and Connect
//! have no earlier behaviour to keep, and so use the first set.

use super::settings::{Protection, Settings};
use crate::status::EnvelopeIn;

/// The settings that were given by name, and so hold even when passive.
#[derive(Debug, Default)]
pub(super) struct Given {
    pub envelope_in: bool,
    pub masking: bool,
    pub proxy: bool,
    pub trailer_budget: bool,
    pub max_message_size: bool,
    pub default_timeout: bool,
    pub body_timeout: bool,
}

/// Changes the settings of every protocol as `passive` asks, and gives those for gRPC.
pub(super) fn make_passive(settings: &mut Settings, given: &Given) -> Settings {
    if !given.envelope_in {
        settings.envelope_in = EnvelopeIn::Trailer;
    }
    settings.keeps_statuses = settings.envelope_in == EnvelopeIn::Trailer;

    let mut passive = settings.clone();
    if !given.masking {
        passive.limits.masks_statuses = Protection::Logged;
    }
    if !given.proxy {
        passive.strips_relays = Protection::Logged;
    }
    if !given.trailer_budget {
        passive.limits_trailers = Protection::Logged;
    }
    if !given.max_message_size {
        passive.limits.limits_size = Protection::Logged;
    }
    if !given.default_timeout {
        passive.limits.default_timeout = None;
    }
    if !given.body_timeout {
        passive.body_timeout = None;
    }
    passive
}
