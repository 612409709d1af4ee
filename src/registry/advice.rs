//! Spots new codes that would make a poor contract.

use super::{Entry, Registry};
use crate::model::{Layer, http};

const DATABASE: &[&str] = &[
    "constraint",
    "database",
    "db",
    "deadlock",
    "duplicate_key",
    "dynamodb",
    "foreign_key",
    "mongo",
    "mongodb",
    "mssql",
    "mysql",
    "oracle",
    "pg",
    "postgres",
    "postgresql",
    "primary_key",
    "prisma",
    "redis",
    "sql",
    "sqlite",
    "sqlstate",
    "sqlx",
];
const TRANSIENT: &[&str] = &[
    "busy",
    "connection",
    "overloaded",
    "retry",
    "temporarily",
    "temporary",
    "transient",
    "try_again",
    "upstream",
];
const TIMEOUT: &[&str] = &["timed_out", "timeout"];
const INTERNAL: &[&str] = &[
    "cache",
    "exception",
    "internal",
    "mutex",
    "null_pointer",
    "oom",
    "out_of_memory",
    "panic",
    "socket",
    "stack_overflow",
    "thread",
    "unexpected",
];
/// Built-in names that are everyday words too: `logged_in` is no variant of `in`.
const EVERYDAY: &[&str] = &[
    "accepted",
    "associated",
    "confirmed",
    "eq",
    "even",
    "format",
    "gt",
    "gte",
    "in",
    "integer",
    "length",
    "lt",
    "lte",
    "max",
    "min",
    "ne",
    "not_in",
    "number",
    "odd",
];

/// The warnings about a new code.
pub(super) fn against(entry: &Entry, registry: &Registry) -> Vec<String> {
    let padded = format!("_{}_", entry.name);
    let mentions = |words: &[&str]| words.iter().any(|word| padded.contains(&format!("_{word}_")));
    let mut warnings = Vec::new();
    let mut warn = |why: &str, remedy: &str| warnings.push(format!("{entry} {why}: {remedy}"));

    if let Some(base) = base_of(entry, registry) {
        let remedy = format!("use `{}`, and let the path or meta say the rest", base.name);
        warn("is a variant of another", &remedy);
    } else if mentions(DATABASE) {
        warn("is specific to a database", "use `database_error`, or `unique` at the field");
    } else if mentions(TIMEOUT) {
        warn("names a transient fault", "use `gateway_timeout`");
    } else if mentions(INTERNAL) {
        warn("names an internal fault", "use `internal_server_error`");
    } else if mentions(TRANSIENT) {
        warn("names a transient fault", "use `service_unavailable`");
    }
    if entry.meaning.trim().is_empty() {
        let plain = match entry.layer {
            Layer::Http => http::for_status(entry.status).name,
            _ => "invalid",
        };
        warn("has no meaning written", &format!("write one, or use `{plain}`"));
    }
    warnings
}

/// The longest live code that the name merely adds a word to.
fn base_of<'a>(entry: &Entry, registry: &'a Registry) -> Option<&'a Entry> {
    let extends = |base: &&Entry| {
        let before = entry.name.strip_suffix(&base.name);
        let after = entry.name.strip_prefix(&base.name);
        before.is_some_and(|rest| rest.ends_with('_'))
            || after.is_some_and(|rest| rest.starts_with('_'))
    };
    (registry.entries())
        .filter(|base| !base.deprecated && !EVERYDAY.contains(&base.name.as_str()))
        .filter(extends)
        .max_by_key(|base| (base.name.len(), base.layer == entry.layer))
}
