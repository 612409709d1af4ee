//! The passive layer, which a server that already has callers can add without their noticing.
//!
//! It is a second set of [`Settings`], for gRPC calls and ordinary HTTP routes. In that set, each
//! protection that the user has not asked for by name only logs what it would do. REST and Connect
//! have no earlier behaviour to keep, and so use the first set.

use super::{
    builder::ApiBuilder,
    settings::{Protection, Settings},
};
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

impl ApiBuilder {
    /// The first step for a server that already has callers. A gRPC caller gets exactly what tonic
    /// alone would give, and the envelope in the trailer `tonic-issues-bin`. Off by default.
    ///
    /// Nothing is refused, hidden, cut or dropped. The log says what would have been, once for each
    /// kind and method, with the setting that would do it. Give that setting too, and it wins, so
    /// protections come on one at a time. The one difference is a panic, which becomes a masked
    /// INTERNAL and not a reset stream. REST and Connect keep their rules, limits and masking.
    ///
    /// ```
    /// # use tonic_issues::ApiBuilder;
    /// let first = ApiBuilder::default().passive(true);
    /// let later = ApiBuilder::default().passive(true).mask_internal_errors(true);
    /// ```
    pub fn passive(mut self, on: bool) -> Self {
        self.is_passive = on;
        self
    }

    /// The command's own default timeouts. They were not given by name, so `passive` lifts them.
    #[cfg(feature = "cli")]
    #[doc(hidden)]
    pub fn __default_timeouts(
        mut self,
        unary_call: Option<std::time::Duration>,
        body: std::time::Duration,
    ) -> Self {
        self.settings.default_timeout = unary_call;
        self.settings.body_timeout = Some(body);
        self
    }

    /// Changes the settings of every protocol as `passive` asks, and gives those for gRPC.
    pub(super) fn make_passive(&mut self) -> Settings {
        if !self.given.envelope_in {
            self.settings.envelope_in = EnvelopeIn::Trailer;
        }
        self.settings.keeps_statuses = self.settings.envelope_in == EnvelopeIn::Trailer;

        let mut passive = self.settings.clone();
        if !self.given.masking {
            passive.masks_statuses = Protection::Logged;
        }
        if !self.given.proxy {
            passive.strips_relays = Protection::Logged;
        }
        if !self.given.trailer_budget {
            passive.limits_trailers = Protection::Logged;
        }
        if !self.given.max_message_size {
            passive.limits_size = Protection::Logged;
        }
        if !self.given.default_timeout {
            passive.default_timeout = None;
        }
        if !self.given.body_timeout {
            passive.body_timeout = None;
        }
        passive
    }
}
