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
    /// The same, for the rules that hold though the layer is passive.
    pub enforced: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            respect_update_mask: false,
            max_rule_values: DEFAULT_VALUES,
            legacy_rules: false,
            require_field_behavior: false,
            report_only: Vec::new(),
            enforced: Vec::new(),
        }
    }
}

impl Options {
    pub(super) fn dialects(&self) -> impl Iterator<Item = Dialect> {
        let legacy = self.legacy_rules.then_some(Dialect::Legacy);
        let behavior = self.require_field_behavior.then_some(Dialect::FieldBehavior);
        [Some(Dialect::Protovalidate), legacy, behavior].into_iter().flatten()
    }
}

/// For each method, whether it is among the `names` that were given to a setting.
pub(super) fn named_methods(
    schema: &Schema,
    setting: &str,
    names: &[String],
) -> Result<Vec<bool>, BuildError> {
    let mut is_named = vec![false; schema.methods.len()];
    for given in names {
        let name = given.trim_start_matches('/').replace('/', ".");
        let mut is_known = name == "*";
        for method in &schema.methods {
            let service = method.descriptor.parent_service();
            if ["*", service.full_name(), method.descriptor.full_name()].contains(&name.as_str()) {
                is_named[method.index] = true;
                is_known = true;
            }
        }
        if !is_known {
            return Err(BuildError(format!(
                "{setting} names `{given}`, which is no service or method of the schema: \
                 write package.Service, package.Service.Method or *"
            )));
        }
    }
    Ok(is_named)
}
