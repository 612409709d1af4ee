//! The Rust source that goes beside prost's.

use heck::ToSnakeCase;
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
    format!(
        "/// The error codes that `{full_name}` declares.\n#[allow(dead_code)]\npub mod r#{name} {{\n{constants}}}\n"
    )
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
