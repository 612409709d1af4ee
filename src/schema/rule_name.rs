//! What the rule engine and the catalogues both call a rule.

use std::borrow::Cow;

#[derive(Debug, Clone)]
pub(crate) struct RuleName {
    /// As protovalidate has it.
    pub id: Cow<'static, str>,
    /// The key of its sentence in a catalogue.
    pub sentence: Cow<'static, str>,
    /// A CEL rule's own message, which may be empty.
    pub message: Option<String>,
}
