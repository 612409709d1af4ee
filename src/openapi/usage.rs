//! Rules hold for requests only, so a message that is also returned has a schema for each use.

use std::collections::HashSet;

use super::Writer;
use crate::schema::{Message, Schema};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Usage {
    Response,
    /// In a URL, where every value is text.
    Parameter,
    Request,
    /// The body of a PATCH, which has only the fields to change.
    Patch,
    /// In a body, below a field that turns the rules off.
    Unchecked,
}

impl Usage {
    pub fn has_rules(self) -> bool {
        !matches!(self, Self::Response | Self::Unchecked)
    }
}

/// The ids of the messages that some response can hold.
pub(super) fn in_responses(schema: &Schema) -> HashSet<usize> {
    let (mut held, mut pending) =
        (HashSet::new(), Vec::from_iter(schema.methods.iter().map(|it| schema.message(it.output))));
    while let Some(message) = pending.pop() {
        if held.insert(message.id.0) {
            pending.extend(message.fields.iter().filter_map(|field| schema.child(field)));
        }
    }
    held
}

impl Writer<'_> {
    pub(super) fn used_as<T>(&mut self, usage: Usage, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.usage, usage);
        let written = write(self);
        self.usage = outer;
        written
    }

    pub(super) fn is_in_a_body(&self) -> bool {
        matches!(self.usage, Usage::Request | Usage::Patch | Usage::Unchecked)
    }

    /// A hyphen keeps the suffix apart from the name of any message.
    pub(super) fn component_name(&self, message: &Message) -> String {
        let suffix = match self.usage {
            Usage::Patch => "-Patch",
            Usage::Unchecked => "-Unchecked",
            Usage::Request | Usage::Parameter if self.in_responses.contains(&message.id.0) => {
                "-Input"
            }
            _ => "",
        };
        format!("{}{suffix}", message.descriptor.full_name())
    }
}
