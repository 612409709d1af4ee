//! The Rust source that goes beside prost's.

use heck::{ToSnakeCase, ToUpperCamelCase};
use prost_reflect::EnumDescriptor;

use crate::{
    model::{Layer, text},
    registry::Entry,
};

pub(super) fn descriptor_set(stem: &str) -> String {
    format!(
        "/// The compiled protos with their imports and options, for `tonic_issues::Api::builder`.\n\
         #[allow(dead_code)]\n\
         pub const DESCRIPTOR_SET: &[u8] = include_bytes!(\"{stem}.binpb\");\n"
    )
}

/// `ShopCode` gives the module `shop_code`, and `Shop.Code` does too.
pub(super) fn module(codes: &EnumDescriptor, entries: &[Entry]) -> String {
    let full_name = codes.full_name();
    let name = full_name.strip_prefix(codes.package_name()).unwrap_or(full_name).to_snake_case();
    let constants: String = entries.iter().map(constant).collect();
    let conversion = conversion(codes, &name, entries);
    format!(
        "{conversion}/// The error codes that `{full_name}` declares.\n#[allow(dead_code)]\npub mod r#{name} {{\n{constants}}}\n"
    )
}

/// `from_issue` on the enum that prost generates, so that a client can `match` on its codes.
fn conversion(codes: &EnumDescriptor, module: &str, entries: &[Entry]) -> String {
    let messages = std::iter::successors(codes.parent_message(), |it| it.parent_message());
    let path = messages.fold(identifier(codes.name().to_upper_camel_case()), |path, message| {
        format!("{}::{path}", identifier(message.name().to_snake_case()))
    });
    let numbers = codes.values().map(|value| value.number()).filter(|number| *number != 0);
    let case = |(entry, number): (&Entry, i32)| {
        let constant = entry.name.to_ascii_uppercase();
        format!(
            "        if issue.is(r#{module}::{constant}) {{ return Self::try_from({number}_i32).ok(); }}\n"
        )
    };
    let cases: String = entries.iter().zip(numbers).map(case).collect();
    format!(
        "#[allow(dead_code, deprecated, unused_variables)]\nimpl {path} {{\n    \
         /// The issue's code, if it is one of these.\n    \
         pub fn from_issue(issue: &::tonic_issues::Issue) -> ::core::option::Option<Self> {{\n\
         {cases}        None\n    }}\n}}\n"
    )
}

/// As prost escapes a name that may be a keyword.
fn identifier(name: String) -> String {
    match name.as_str() {
        "self" | "Self" | "super" | "crate" | "extern" => name + "_",
        _ => format!("r#{name}"),
    }
}

/// Text goes in through `{:?}`, which makes a Rust literal of anything.
fn constant(entry: &Entry) -> String {
    let Entry { name, status, grpc, meaning, when_to_use, .. } = entry;
    let (marker, mut value) = match entry.layer {
        Layer::Http => ("Http", format!("http({name:?}, {status}).grpc(::tonic::Code::{grpc:?})")),
        _ => ("Domain", format!("domain({name:?})")),
    };
    value += &format!(".meaning({meaning:?}).when_to_use({when_to_use:?})");
    if entry.attach_path {
        value += ".attach_path()";
    }
    if let Some(detail) = &entry.detail {
        value += &format!(".default_detail({detail:?})");
    }
    let mut attributes = format!("#[doc = {:?}]", format!("`{name}`: {}", text::one_line(meaning)));
    if let Some(heir) = &entry.replaced_by {
        value += &format!(".replaced_by({heir:?})");
        attributes += &format!(" #[deprecated = {:?}]", format!("use `{heir}`"));
    } else if entry.deprecated {
        value += ".deprecated()";
        attributes += " #[deprecated]";
    }
    let constant = name.to_ascii_uppercase();
    format!(
        "    {attributes}\n    pub const {constant}: ::tonic_issues::Code<::tonic_issues::{marker}> = ::tonic_issues::Code::{value};\n"
    )
}
