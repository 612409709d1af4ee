//! `buf.validate` rules, as contract issues.
//!
//! A message is first screened in one pass over its bytes, which can only say "certainly valid".
//! If it cannot, the message is walked, and prost-protovalidate judges each value that is in doubt.

mod checks;
mod describe;
mod mask;
mod oracle;
mod plan;
pub(crate) mod rules;
mod screen;
mod walk;

use crate::{
    model::Envelope,
    schema::{BuildError, Message, Method, Schema, findings::Findings},
};
use oracle::Oracle;
use plan::Plans;

/// The rules of every request message, compiled.
#[derive(Debug)]
pub(crate) struct Rulebook {
    plans: Plans,
    oracle: Oracle,
    options: Options,
}

#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub respect_update_mask: bool,
    pub max_rule_values: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { respect_update_mask: false, max_rule_values: 100_000 }
    }
}

impl Rulebook {
    /// `None` if no request has a rule.
    pub fn compile(schema: &Schema, options: Options) -> Result<Option<Self>, BuildError> {
        let plans = Plans::compile(schema)?;
        let oracle = (!plans.is_empty()).then(|| Oracle::new(schema, &plans)).transpose()?;
        Ok(oracle.map(|oracle| Self { plans, oracle, options }))
    }

    #[cfg(feature = "openapi")]
    pub fn respects_update_mask(&self) -> bool {
        self.options.respect_update_mask
    }

    /// Whether the message has no rules, or certainly keeps them.
    #[inline]
    pub fn passes_screen(&self, schema: &Schema, message: &Message, bytes: &[u8]) -> bool {
        screen::passes(schema, &self.plans, message, bytes)
    }

    /// Checks a request. `findings` holds what was wrong with its JSON, and is reported with the rest.
    pub fn check(
        &self,
        schema: &Schema,
        method: &Method,
        bytes: &[u8],
        mut findings: Findings,
    ) -> Result<(), Envelope> {
        let input = schema.message(method.input);
        if !findings.is_full() && !self.passes_screen(schema, input, bytes) {
            schema.inspect(input, bytes)?;
            walk::request(self, schema, method, bytes, &mut findings)?;
        }
        findings.into_result(schema, input)
    }
}
