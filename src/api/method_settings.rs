//! Settings that some methods have for themselves.

use std::time::Duration;

use super::settings::{Limits, Protection};
use crate::schema::{BuildError, Method, Schema, near};

/// What [`ApiBuilder::for_methods`](crate::ApiBuilder::for_methods) sets. Each is as the builder's own setting of the same name, and
/// what is not set here stays as it is there.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct MethodSettings {
    default_timeout: Option<Duration>,
    max_timeout: Option<Duration>,
    max_message_size: Option<usize>,
    mask_internal_errors: Option<bool>,
}

impl MethodSettings {
    /// The deadline of a unary call that brings none. Zero is no deadline.
    pub fn default_timeout(self, timeout: Duration) -> Self {
        Self { default_timeout: Some(timeout), ..self }
    }

    /// The longest deadline that a caller can ask for. Zero is no limit.
    pub fn max_timeout(self, timeout: Duration) -> Self {
        Self { max_timeout: Some(timeout), ..self }
    }

    /// The most that a request body or a stream's message may take.
    pub fn max_message_size(self, bytes: usize) -> Self {
        Self { max_message_size: Some(bytes), ..self }
    }

    /// Whether the text of internal errors is hidden from callers.
    pub fn mask_internal_errors(self, on: bool) -> Self {
        Self { mask_internal_errors: Some(on), ..self }
    }

    fn apply(&self, to: &mut Limits) {
        let limit =
            |own: Option<Duration>, all| own.map_or(all, |it| (!it.is_zero()).then_some(it));
        to.default_timeout = limit(self.default_timeout, to.default_timeout);
        to.max_timeout = limit(self.max_timeout, to.max_timeout);
        if let Some(bytes) = self.max_message_size {
            to.max_message_size = bytes;
            to.limits_size = Protection::On;
        }
        if let Some(on) = self.mask_internal_errors {
            to.mask_internal_errors = on;
            to.masks_statuses = Protection::On;
        }
    }
}

/// By the methods' indices, and empty if no method has limits of its own.
pub(super) fn resolve(
    schema: &Schema,
    all: &Limits,
    mut named: Vec<(String, MethodSettings)>,
) -> Result<Vec<Limits>, BuildError> {
    let mut resolved = vec![all.clone(); if named.is_empty() { 0 } else { schema.methods.len() }];
    named.sort_by_key(|(name, _)| (name.trim_end_matches('*').len(), !name.ends_with('*')));
    for (given, own) in &named {
        let name = given.trim_start_matches('/').replace('/', ".");
        let mut fitting = schema.methods.iter().filter(|method| fits(&name, method)).peekable();
        if fitting.peek().is_none() {
            let services: Vec<_> = schema.pool.services().collect();
            let names = schema.methods.iter().map(|method| method.descriptor.full_name());
            let names = names.chain(services.iter().map(|service| service.full_name()));
            let hint = near::hint(name.trim_end_matches('*'), names);
            return Err(BuildError(format!("no service or method is named `{given}`{hint}")));
        }
        for method in fitting {
            own.apply(&mut resolved[method.index]);
            let fault = |why| BuildError(format!("for `{given}`, {why}"));
            resolved[method.index].check().map_err(fault)?;
        }
    }
    Ok(resolved)
}

fn fits(name: &str, method: &Method) -> bool {
    let own = method.descriptor.full_name();
    match name.strip_suffix('*') {
        Some(start) => own.starts_with(start),
        None => name == own || name == method.descriptor.parent_service().full_name(),
    }
}
