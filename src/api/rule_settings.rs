//! The builder's settings for the rules.

use super::builder::ApiBuilder;

impl ApiBuilder {
    /// Drops violations outside the fields that a non-empty `update_mask` names. Off by default.
    pub fn respect_update_mask(mut self, on: bool) -> Self {
        self.rules.respect_update_mask = on;
        self
    }

    /// Enforces protoc-gen-validate's `validate.rules` too. Off by default, and then
    /// [`build`](Self::build) warns if the schema has any.
    pub fn legacy_rules(mut self, on: bool) -> Self {
        self.rules.legacy_rules = on;
        self
    }

    /// Refuses a request that lacks a field marked `(google.api.field_behavior) = REQUIRED`. In an
    /// update, that goes only for the fields that its `update_mask` names. Off by default.
    pub fn require_field_behavior(mut self, on: bool) -> Self {
        self.rules.require_field_behavior = on;
        self
    }

    /// Logs the requests that the rules would refuse, and lets them pass. `name` is
    /// `package.Service`, `package.Service.Method`, or `*` for the whole API. Each call adds one.
    pub fn report_only(mut self, name: impl Into<String>) -> Self {
        self.rules.report_only.push(name.into());
        self
    }

    /// Refuses the gRPC requests that break the rules, though the layer is [`passive`](Self::passive).
    /// `name` is as for [`report_only`](Self::report_only), which wins. Each call adds one.
    ///
    /// A message has to be held whole to be checked, so a method that has rules then gets
    /// [`max_message_size`](Self::max_message_size) as well.
    pub fn enforce_rules(mut self, name: impl Into<String>) -> Self {
        self.rules.enforced.push(name.into());
        self
    }

    /// Logs each response that breaks its own rules, with no values, and still sends it. Off by default.
    pub fn check_responses(mut self, on: bool) -> Self {
        self.settings.checks_responses = on;
        self
    }

    /// How much work the rules may do on one message: so many values for CEL and for describing
    /// violations, and as many again for each 16 KiB of the message. 100,000 by default. A broken
    /// rule costs four, and a value that the standard rules accept costs none.
    ///
    /// Two more limits scale with it. At the default, CEL and patterns get 16 million steps, each about
    /// one operator, and 7 for each byte of the message, or 11 for each byte if that is more. One CEL
    /// rule may allocate 8 MiB, and 32 bytes for each byte.
    pub fn max_rule_values(mut self, values: usize) -> Self {
        self.rules.max_rule_values = values;
        self
    }
}
