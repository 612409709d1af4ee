//! `tests/postgres/run` starts the servers that these tests need.

mod drivers;
#[path = "../../../it/adapters/reports.rs"]
mod reports;
mod support;
mod tokens;
