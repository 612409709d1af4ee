//! The settings that decide which routes there are.

use super::{
    http_rule::HttpRule,
    template::{Part, Template},
};
use crate::schema::{Method, Schema};

#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub base_path: String,
    pub prefix: String,
    pub serve_unannotated: bool,
    /// Patterns for the services that get routes. With none, all do.
    pub services: Vec<String>,
    /// From service configurations. They replace their methods' own.
    pub rules: Vec<HttpRule>,
}

impl Options {
    pub(super) fn check(&self, schema: &Schema) -> Result<(), String> {
        let is_literal = |it: Template| {
            it.verb.is_none()
                && it.variables.is_empty()
                && it.parts.iter().all(|part| matches!(part, Part::Literal(_)))
        };
        if !self.prefix.is_empty() && !Template::parse(&self.prefix).is_ok_and(is_literal) {
            return Err(format!(
                "the route prefix `{}` must be a plain path, such as /api",
                self.prefix
            ));
        }
        let names: Vec<_> = schema.pool.services().map(|it| it.full_name().to_owned()).collect();
        if let Some(pattern) =
            self.services.iter().find(|it| !names.iter().any(|name| matches(it, name)))
        {
            return Err(format!(
                "no service is named `{pattern}`. The schema has: {}",
                names.join(", ")
            ));
        }
        for rule in &self.rules {
            if !schema.methods.iter().any(|method| rule.selects(&method.descriptor)) {
                schema.warn(format!("the service configuration has a rule for `{}`, which is no method of the schema", rule.selector));
            }
        }
        Ok(())
    }

    pub(super) fn serves(&self, method: &Method) -> bool {
        let service = method.descriptor.parent_service();
        self.services.is_empty()
            || self.services.iter().any(|pattern| matches(pattern, service.full_name()))
    }

    /// What `attach_path` leaves out of a URL. The base path may be given with the prefix or without.
    pub(super) fn base(&self) -> String {
        match format!("{}/", self.base_path).starts_with(&format!("{}/", self.prefix)) {
            true => self.base_path.clone(),
            false => format!("{}{}", self.prefix, self.base_path),
        }
    }
}

/// `*` stands for any text.
fn matches(pattern: &str, name: &str) -> bool {
    match pattern.split_once('*') {
        None => pattern == name,
        Some((start, later)) => name.strip_prefix(start).is_some_and(|rest| {
            (0..=rest.len()).filter_map(|at| rest.get(at..)).any(|tail| matches(later, tail))
        }),
    }
}
