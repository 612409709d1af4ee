//! The declared codes, as Rust.
//!
//! The compiler checks a constant's name and status, and `Api::builder` checks the rest.

use std::collections::BTreeSet;

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use prost_reflect::{
    DescriptorPool, EnumDescriptor, EnumValueDescriptor, ExtensionDescriptor, ReflectMessage,
};

use crate::{items::Items, names, packages::Module};

pub(crate) fn of_module(
    pool: &DescriptorPool,
    module: &Module,
    items: &Items,
) -> Result<String, String> {
    let mut source = String::new();
    let Some(option) = pool.get_extension_by_name("tonic_issues.v1.code") else {
        return Ok(source);
    };
    let mut taken = BTreeSet::new();
    for codes in pool.all_enums().filter(|codes| module.packages.contains(codes.package_name())) {
        if !codes.values().any(|value| value.options().has_extension(&option)) {
            continue;
        }
        let mut name = module_name(&codes);
        while items.has_module(&name) || !taken.insert(name.clone()) {
            name.push('_');
        }
        source += &of_enum(&codes, &name, &option, items)?;
    }
    Ok(source)
}

/// `ShopCode` gives `shop_code`, and `Shop.Code` does too.
fn module_name(codes: &EnumDescriptor) -> String {
    let name = names::within_package(codes.full_name(), codes.package_name()).to_snake_case();
    // prost would write `extern_`, but programs already use the raw name, which is valid.
    if name == "extern" { "r#extern".to_owned() } else { names::identifier(name) }
}

/// A module of constants. The enum that prost generates gets `from_issue`, so that a client can
/// `match` on its codes.
fn of_enum(
    codes: &EnumDescriptor,
    module: &str,
    option: &ExtensionDescriptor,
    items: &Items,
) -> Result<String, String> {
    let full_name = codes.full_name();
    let prefix = codes.name().to_shouty_snake_case() + "_";
    let (mut constants, mut cases) = (String::new(), String::new());
    for value in codes.values().filter(|value| value.number() != 0) {
        let name = value.name().strip_prefix(&prefix).unwrap_or(value.name()).to_ascii_uppercase();
        constants += &constant(&value, &name, option)
            .map_err(|why| format!("{} in {full_name}: {why}", value.name()))?;
        cases += &format!(
            "        if issue.is({module}::{name}) {{ return Self::try_from({}_i32).ok(); }}\n",
            value.number()
        );
    }
    let mut source = String::new();
    let path = names::of_type(codes.name(), codes.parent_message());
    if items.has_type(&path) {
        source += &format!(
            "#[allow(dead_code, deprecated, unused_variables)]\nimpl {path} {{\n    \
             /// The issue's code, if it is one of these.\n    \
             pub fn from_issue(issue: &::tonic_issues::Issue) -> ::core::option::Option<Self> {{\n\
             {cases}        None\n    }}\n}}\n"
        );
    }
    source += &format!(
        "/// The error codes that `{full_name}` declares.\n\
         #[allow(dead_code)]\npub mod {module} {{\n{constants}}}\n"
    );
    Ok(source)
}

/// Text goes in through `{:?}`, which makes a Rust literal of anything.
fn constant(
    value: &EnumValueDescriptor,
    constant: &str,
    option: &ExtensionDescriptor,
) -> Result<String, &'static str> {
    let (options, name) = (value.options(), constant.to_ascii_lowercase());
    let declared = options.get_extension(option);
    let declared = (declared.as_message().filter(|_| options.has_extension(option)))
        .ok_or("the enum declares codes, so this value needs (tonic_issues.v1.code) too")?;
    if !name.starts_with(|c: char| c.is_ascii_lowercase()) {
        return Err("a code's name must start with a letter");
    }
    let field = |name| declared.get_field_by_name(name);
    let text = |name| field(name).and_then(|it| it.as_str().map(str::to_owned)).unwrap_or_default();
    let variant = |name| {
        let values = declared.descriptor().get_field_by_name(name)?.kind();
        let number = field(name)?.as_enum_number().filter(|number| *number != 0)?;
        Some(values.as_enum()?.get_value(number)?.name().to_upper_camel_case())
    };

    let status = field("status").and_then(|it| it.as_u32()).unwrap_or_default().min(999);
    let (marker, mut code) = match variant("layer").as_deref() {
        Some("LayerHttp") => ("Http", format!("http({name:?}, {status})")),
        Some("LayerDomain") => ("Domain", format!("domain({name:?})")),
        _ => return Err("layer must be LAYER_HTTP or LAYER_DOMAIN"),
    };
    if marker == "Http" {
        code.extend(variant("grpc_code").map(|it| format!(".grpc(::tonic::Code::{it})")));
        if field("attach_path").and_then(|it| it.as_bool()) == Some(true) {
            code += ".attach_path()";
        }
    }
    let [meaning, when_to_use, detail, heir] =
        ["meaning", "when_to_use", "detail", "replaced_by"].map(text);
    code += &format!(".meaning({meaning:?}).when_to_use({when_to_use:?})");
    if !detail.is_empty() {
        code += &format!(".default_detail({detail:?})");
    }
    let line = meaning.split_whitespace().collect::<Vec<_>>().join(" ");
    let mut attributes = format!("#[doc = {:?}]", format!("`{name}`: {line}"));
    if !heir.is_empty() {
        code += &format!(".replaced_by({heir:?})");
        attributes += &format!(" #[deprecated = {:?}]", format!("use `{heir}`"));
    } else if options.get_field_by_name("deprecated").and_then(|it| it.as_bool()) == Some(true) {
        code += ".deprecated()";
        attributes += " #[deprecated]";
    }
    Ok(format!(
        "    {attributes}\n    pub const {constant}: ::tonic_issues::Code<::tonic_issues::{marker}> = ::tonic_issues::Code::{code};\n"
    ))
}
