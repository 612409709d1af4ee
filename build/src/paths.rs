//! `Order::path().lines().at(2).quantity()`, as Rust.
//!
//! A package gets a type for every message that its own can hold, also for those of other packages.
//! So it need not know where another package's code is, nor whether that has paths.

use std::collections::{BTreeMap, BTreeSet};

use heck::{ToSnakeCase, ToUpperCamelCase};
use prost_reflect::{DescriptorPool, FieldDescriptor, Kind, MessageDescriptor};

use crate::{items::Items, names, packages::Module};

const IMPORTS: &str = "\
pub use ::tonic_issues::__generated::{List as ListPath, Map as MapPath};
use ::tonic_issues::{Path, __generated::field};
use ::core::{convert::From, fmt};
";

/// These packages hold only options, in which no issue can be.
const WITHOUT_PATHS: [&str; 2] = ["buf.validate", "validate"];

/// The items for a module just below the one that has prost's messages.
pub(crate) fn of_module(pool: &DescriptorPool, module: &Module, items: &Items) -> String {
    let mut types = Types::new(module);
    let mut source = String::new();
    for message in pool.all_messages() {
        let package = message.package_name();
        if !module.packages.contains(package) || WITHOUT_PATHS.contains(&package) {
            continue;
        }
        let rust = names::of_type(message.name(), message.parent_message());
        if message.is_map_entry() || !items.has_type(&rust) {
            continue;
        }
        let path = types.name(&message);
        let name = if has_getter(&message) { "path_" } else { "path" };
        source += &format!(
            "impl super::{rust} {{\n    /// The start of a path to one of its fields, for an issue.\n    \
             #[inline] pub fn {name}() -> {path} {{ {path}(::core::default::Default::default()) }}\n}}\n"
        );
    }
    while let Some(message) = types.pending.pop() {
        source += &types.define(&message);
    }
    if source.is_empty() { source } else { format!("{IMPORTS}{source}") }
}

struct Types<'a> {
    module: &'a Module,
    /// By the messages' full names.
    names: BTreeMap<String, String>,
    taken: BTreeSet<String>,
    pending: Vec<MessageDescriptor>,
}

impl<'a> Types<'a> {
    fn new(module: &'a Module) -> Self {
        Self { module, names: BTreeMap::new(), taken: BTreeSet::new(), pending: Vec::new() }
    }

    /// Users write these names, so a new message should not change them. That is why a name has
    /// the enclosing messages in it, and the package if that is another.
    fn name(&mut self, message: &MessageDescriptor) -> String {
        let full_name = message.full_name();
        if let Some(name) = self.names.get(full_name) {
            return name.clone();
        }
        let mut words = full_name;
        if self.module.packages.contains(message.package_name()) {
            words = names::within_package(full_name, message.package_name());
        }
        let mut name = format!("PathIn{}", words.to_upper_camel_case());
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        self.names.insert(full_name.to_owned(), name.clone());
        self.pending.push(message.clone());
        name
    }

    fn define(&mut self, message: &MessageDescriptor) -> String {
        let name = self.name(message);
        let mut methods: BTreeMap<_, _> = message.fields().map(|it| self.step(&it)).collect();
        for oneof in message.oneofs().filter(|oneof| !oneof.is_synthetic()) {
            let (name, json_name) = (oneof.name(), heck::AsLowerCamelCase(oneof.name()));
            let body = format!("Path {{ field(&self.0, {name:?}, \"{json_name}\") }}");
            methods.entry(names::identifier(name.to_snake_case())).or_insert(body);
        }
        let method = |(name, body): (String, String)| {
            // A trait's method of the same name would win over one that borrows.
            let borrow = if ["r#into", "r#try_into"].contains(&name.as_str()) { "" } else { "&" };
            format!("    #[inline] pub fn {name}({borrow}self) -> {body}\n")
        };
        let methods: String = methods.into_iter().map(method).collect();
        let full_name = message.full_name();
        format!(
            "/// A path that has reached a `{full_name}`, with a method for each of its fields.\n\
             #[derive(Clone, Debug)]\n\
             pub struct {name}(Path);\n\
             impl From<{name}> for Path {{ #[inline] fn from(path: {name}) -> Self {{ path.0 }} }}\n\
             impl From<&{name}> for Path {{ #[inline] fn from(path: &{name}) -> Self {{ path.0.clone() }} }}\n\
             impl From<Path> for {name} {{ #[inline] fn from(path: Path) -> Self {{ Self(path) }} }}\n\
             impl fmt::Display for {name} {{ #[inline] fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {{ fmt::Display::fmt(&self.0, f) }} }}\n\
             impl {name} {{\n{methods}}}\n"
        )
    }

    /// A method's name, and its return type with its body.
    fn step(&mut self, field: &FieldDescriptor) -> (String, String) {
        let path = format!("field(&self.0, {:?}, {:?})", field.name(), field.json_name());
        let kind = match field.kind() {
            Kind::Message(entry) if field.is_map() => entry.map_entry_value_field().kind(),
            kind => kind,
        };
        // The well-known types are single values in JSON.
        let inner = kind.as_message().filter(|it| it.package_name() != "google.protobuf");
        let inner = inner.map(|message| self.name(message));
        let many = field.is_map().then_some("MapPath").or(field.is_list().then_some("ListPath"));
        let body = match (many, inner) {
            (None, None) => format!("Path {{ {path} }}"),
            (None, Some(inner)) => format!("{inner} {{ {inner}({path}) }}"),
            (Some(many), None) => {
                format!("{many}<Path> {{ {many}::new({path}, ::core::convert::identity) }}")
            }
            (Some(many), Some(inner)) => {
                format!("{many}<{inner}> {{ {many}::new({path}, {inner}) }}")
            }
        };
        (names::identifier(field.name().to_snake_case()), body)
    }
}

/// Whether prost gives the message a `path()` of its own, as it does for enums and optional scalars.
fn has_getter(message: &MessageDescriptor) -> bool {
    message.fields().filter(|it| it.name().to_snake_case() == "path").any(|field| {
        let is_an_arm = field.containing_oneof().is_some_and(|oneof| !oneof.is_synthetic());
        let kind = field.kind();
        !is_an_arm
            && kind.as_message().is_none()
            && (field.supports_presence() || kind.as_enum().is_some())
    })
}
