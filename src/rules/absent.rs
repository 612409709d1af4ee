//! Takes the place of the engine without the feature `standard-rules`.

use crate::{
    model::Envelope,
    routes::Routes,
    schema::{BuildError, Field, Message, Method, RuleName, Schema, findings::Findings},
};

#[derive(Debug, Default)]
pub(crate) struct Options {}

#[derive(Debug, Default)]
pub(crate) struct Engine {}

impl Engine {
    pub fn compile(schema: &Schema, _: &Routes, _: Options) -> Result<Self, BuildError> {
        schema.warn_of_unchecked("buf.validate", "turn on the feature `validate`");
        schema.warn_of_unchecked("validate", "turn on the feature `validate` and legacy_rules");
        Ok(Self {})
    }

    pub fn rules_at(&self, _: &Schema, _: &Field) -> Vec<RuleName> {
        Vec::new()
    }

    pub fn all_rules(&self, _: &Schema) -> Vec<RuleName> {
        Vec::new()
    }

    pub fn holds_when_passive(&self, _: &Schema, _: &Method) -> bool {
        false
    }

    pub fn has_rules(&self, _: &Message) -> bool {
        false
    }

    pub fn audit(&self, _: &Schema, _: &Method, _: &[u8]) {}

    pub fn check(
        &self,
        schema: &Schema,
        method: &Method,
        _: &[u8],
        findings: Findings,
    ) -> Result<(), Envelope> {
        findings.into_result(schema, schema.message(method.input))
    }
}
