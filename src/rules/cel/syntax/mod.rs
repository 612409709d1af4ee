//! Reads an expression into a tree, by the grammar in CEL's language definition.
//!
//! Macros stay calls, and optional values (`a.?b`) are no part of the grammar.

mod cursor;
mod fault;
mod parser;
mod quoted;
mod scanner;
mod tree;

pub(super) use tree::{Call, Expr, Literal, Select};

/// The tree, or where the first mistake is and what was expected there.
pub(super) fn parse(source: &str) -> Result<Expr, String> {
    scanner::scan(source)
        .and_then(|tokens| parser::parse(&tokens))
        .map_err(|fault| fault.describe(source))
}
