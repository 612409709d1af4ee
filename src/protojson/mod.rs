//! ProtoJSON to wire bytes and back, straight through the schema's tables with no tree between.
//!
//! The reader goes on after a fault, so that one answer can list them all. prost-reflect, which the
//! tests compare it with, stops at the first and builds a tree.

mod document;
mod number;
mod plain;
mod read;
mod scanner;
mod syntax;
mod write;

pub(crate) use read::{Input, Reader, UrlFields};
pub(crate) use syntax::{Flaw, Position, Syntax, not_json};
pub(crate) use write::{Style, Unwritable, Writer, any_to_value};
