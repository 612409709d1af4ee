//! What a passive layer logs in place of what it would have done.

use super::context::Call;

/// One kind of thing that the layer would do, and the setting that would make it.
#[derive(Clone, Copy)]
pub(crate) struct Advice {
    would: &'static str,
    setting: &'static str,
}

impl Advice {
    pub const RULES: Self =
        Self { would: "refuse a request that breaks its rules", setting: "enforce_rules" };
    pub const SIZE: Self =
        Self { would: "refuse a message over the size limit", setting: "max_message_size" };
    pub const MASKING: Self = Self {
        would: "hide the text or the details of a status",
        setting: "mask_internal_errors(true)",
    };
    pub const RELAY: Self = Self {
        would: "drop the metadata or the paths of another service's status",
        setting: "proxy(false)",
    };
    pub const TRAILERS: Self =
        Self { would: "cut a status that is over the budget", setting: "trailer_budget" };
    pub const MESSAGE: Self = Self {
        would: "cut a status's message to make room for the envelope",
        setting: "passive(false)",
    };
    pub const DEADLINE: Self = Self {
        would: "end a call at its deadline, with DEADLINE_EXCEEDED",
        setting: "passive(false)",
    };
    pub const CAUSE: Self = Self {
        would: "answer with what caused a status, such as a message that cannot be decoded",
        setting: "passive(false)",
    };

    /// For when a part of a passive call ends, whether by its answer or by being dropped.
    pub fn give_if_overdue(call: &Call) {
        if call.is_passive() && call.is_overdue() {
            Self::DEADLINE.give(call, None);
        }
    }

    /// Logs it, unless that has been done for this method. `example` says more of this one case, and
    /// must hold none of the caller's values.
    #[cold]
    pub fn give(self, call: &Call, example: Option<&str>) {
        let Self { would, setting } = self;
        let method = &*call.logged_name();
        if call.api().warnings().advice.is_first(&format!("{method} {would}")) {
            tracing::warn!(target: "tonic_issues", method, setting, example, "if it were not passive, the layer would {would}");
        }
    }
}
