//! `Order::path().lines().at(2).quantity()`, as Rust.
//!
//! A package gets a type for every message that its own can hold, all in one unnamed constant. So it
//! adds no name to the user's module, and need not know where another package's code is.

use std::collections::{BTreeMap, BTreeSet};

use heck::{ToSnakeCase, ToUpperCamelCase};
use prost_reflect::{DescriptorPool, FieldDescriptor, Kind, MessageDescriptor};

use crate::names;

const OPENING: &str = "\
#[allow(dead_code, deprecated, unused_imports, missing_docs, missing_debug_implementations, non_camel_case_types, unreachable_pub, unnameable_types, clippy::all, clippy::pedantic)]
const _: () = {
use ::tonic_issues::{Path, __generated::{List, Map, field}};
";

/// `messages` is prost's code for the package. A type that it lacks is one of another crate's.
pub(crate) fn of_package(pool: &DescriptorPool, package: &str, messages: Option<&str>) -> String {
    let generated = messages.map(structs);
    let (mut types, mut source) = (Types::default(), String::new());
    for message in
        pool.all_messages().filter(|it| it.package_name() == package && !it.is_map_entry())
    {
        let rust = names::of_type(message.name(), message.parent_message());
        if generated.as_ref().is_none_or(|all| all.contains(&rust.replace("r#", ""))) {
            let (path, name) =
                (types.name(&message), if has_getter(&message) { "path_" } else { "path" });
            source += &format!(
                "impl self::{rust} {{\n    /// The start of a path to one of its fields, for an issue.\n    \
                 #[inline] pub fn {name}() -> {path} {{ {path}(::core::default::Default::default()) }}\n}}\n"
            );
        }
    }
    while let Some(message) = types.pending.pop() {
        source += &types.define(&message);
    }
    if source.is_empty() { source } else { format!("{OPENING}{source}}};\n") }
}

#[derive(Default)]
struct Types {
    /// By the messages' full names.
    names: BTreeMap<String, String>,
    taken: BTreeSet<String>,
    pending: Vec<MessageDescriptor>,
}

impl Types {
    fn name(&mut self, message: &MessageDescriptor) -> String {
        let entry = self.names.entry(message.full_name().to_owned()).or_insert_with(|| {
            let mut name = format!("PathIn{}", message.name().to_upper_camel_case());
            while !self.taken.insert(name.clone()) {
                name.push('_');
            }
            self.pending.push(message.clone());
            name
        });
        entry.clone()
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
        format!(
            "pub struct {name}(Path);\n\
             impl ::core::convert::From<{name}> for Path {{ #[inline] fn from(path: {name}) -> Self {{ path.0 }} }}\n\
             impl {name} {{\n{}}}\n",
            methods.into_iter().map(method).collect::<String>()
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
        let many = field.is_map().then_some("Map").or(field.is_list().then_some("List"));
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

/// The paths of the structs in generated code, which is indented by its nesting.
fn structs(source: &str) -> BTreeSet<String> {
    let (mut all, mut modules) = (BTreeSet::new(), Vec::new());
    for line in source.lines() {
        let words = line.trim_start().strip_prefix("pub ").map(|rest| rest.split([' ', '{']));
        let Some((Some(kind @ ("mod" | "struct")), Some(name))) =
            words.map(|mut it| (it.next(), it.next()))
        else {
            continue;
        };
        modules.truncate((line.len() - line.trim_start().len()) / 4);
        modules.push(name.trim_start_matches("r#"));
        if kind == "struct" {
            all.insert(modules.join("::"));
        }
    }
    all
}
