//! The Markdown reference page.

use super::{Entry, Registry};
use crate::model::{Layer, grpc_name};

impl Registry {
    /// A Markdown reference with each code's status, meaning, guidance and an example response.
    /// The API's own codes come before the built-in ones of their layer.
    pub fn to_markdown(&self) -> String {
        let mut page = String::from(
            "# Error codes\n\nA code is identified by its layer and its name. \
             Branch on those, never on the detail.\n",
        );
        for layer in Layer::ALL {
            let mut entries: Vec<_> = self.entries().filter(|entry| entry.layer == layer).collect();
            entries.sort_by_key(|entry| (entry.is_built_in(), entry.status));
            page +=
                &format!("\n## {layer}\n\n| Code | HTTP | gRPC | Meaning |\n|---|---|---|---|\n");
            page.extend(entries.iter().copied().map(row));
            page.extend(entries.iter().copied().map(section));
        }
        page
    }
}

fn row(entry: &Entry) -> String {
    let Entry { layer, name, status, .. } = entry;
    let (grpc, meaning) = (grpc_name(entry.grpc), escape(&entry.meaning));
    let note = if entry.deprecated { "Deprecated. " } else { "" };
    format!("| [`{name}`](#{layer}{name}) | {status} | {grpc} | {note}{meaning} |\n")
}

fn section(entry: &Entry) -> String {
    let mut section = format!("\n### {}.{}\n\n", entry.layer, entry.name);
    match (&entry.replaced_by, entry.deprecated) {
        (Some(heir), _) => section += &format!("**Deprecated.** Use {} instead.\n\n", escape(heir)),
        (None, true) => section += "**Deprecated.**\n\n",
        (None, false) => {}
    }
    if !entry.when_to_use.is_empty() {
        section += &format!("When to use: {}\n\n", escape(&entry.when_to_use));
    }
    section + &format!("```json\n{}\n```\n", entry.example().to_json())
}

/// Makes text inert, on one line. An underscore inside a word is no markup, and stays readable.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for word in text.split_whitespace() {
        if !escaped.is_empty() {
            escaped.push(' ');
        }
        for (at, c) in word.char_indices() {
            let is_inner = || {
                word[..at].ends_with(char::is_alphanumeric)
                    && word[at + 1..].starts_with(char::is_alphanumeric)
            };
            match c {
                '<' => escaped += "&lt;",
                '>' => escaped += "&gt;",
                '&' => escaped += "&amp;",
                '_' if is_inner() => escaped.push(c),
                '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' => escaped.extend(['\\', c]),
                _ => escaped.push(c),
            }
        }
    }
    escaped
}
