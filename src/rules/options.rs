//! The settings of the rules.

use super::{budget::DEFAULT_VALUES, declared::Dialect};
use crate::schema::{BuildError, Schema};

#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub respect_update_mask: bool,
    pub max_rule_values: usize,
    pub legacy_rules: bool,
    pub require_field_behavior: bool,
    /// The names of services and methods, or `*`.
    pub report_only: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            respect_update_mask: false,
            max_rule_values: DEFAULT_VALUES,
            legacy_rules: false,
            require_field_behavior: false,
            report_only: Vec::new(),
        }
    }
}

impl Options {
    pub(super) fn dialects(&self) -> impl Iterator<Item = Dialect> {
        let legacy = self.legacy_rules.then_some(Dialect::Legacy);
        let behavior = self.require_field_behavior.then_some(Dialect::FieldBehavior);
        [Some(Dialect::Protovalidate), legacy, behavior].into_iter().flatten()
    }

    /// For each method, whether what it would refuse is only logged.
    pub(super) fn report_only_methods(&self, schema: &Schema) -> Result<Vec<bool>, BuildError> {
        let mut flags = vec![false; schema.methods.len()];
        for given in &self.report_only {
            let name = given.trim_start_matches('/').replace('/', ".");
            let mut named = schema.methods.iter().filter(|method| {
                let service = method.descriptor.parent_service();
                ["*", service.full_name(), method.descriptor.full_name()].contains(&name.as_str())
            });
            if named.by_ref().map(|method| flags[method.index] = true).count() == 0 && name != "*" {
                return Err(BuildError(format!(
                    "report-only names `{given}`, which is no service or method of the schema: \
                     write package.Service, package.Service.Method or *"
                )));
            }
        }
        Ok(flags)
    }
}
