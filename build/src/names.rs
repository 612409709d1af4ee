//! The names that prost gives things in Rust.

use heck::{ToSnakeCase, ToUpperCamelCase};
use prost_reflect::MessageDescriptor;

/// `shop.v1.Order.Line` gives `.Order.Line`.
pub(crate) fn within_package<'a>(full_name: &'a str, package: &str) -> &'a str {
    full_name.strip_prefix(package).unwrap_or(full_name)
}

/// The path of a message or an enum from its package's module.
pub(crate) fn of_type(name: &str, parent: Option<MessageDescriptor>) -> String {
    let messages = std::iter::successors(parent, MessageDescriptor::parent_message);
    messages.fold(identifier(name.to_upper_camel_case()), |path, message| {
        format!("{}::{path}", identifier(message.name().to_snake_case()))
    })
}

/// Any name may be a keyword, and a few cannot be raw.
pub(crate) fn identifier(name: String) -> String {
    match name.as_str() {
        "" => "__".to_owned(),
        "self" | "Self" | "super" | "crate" | "extern" => name + "_",
        _ if name.starts_with(|c: char| c.is_ascii_digit()) => format!("_{name}"),
        _ => format!("r#{name}"),
    }
}
