//! Which protobuf packages get code, and what their files are called.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use heck::ToSnakeCase;
use prost_reflect::{DescriptorPool, FieldDescriptor, Kind};

/// Most schemas import these for their options, or use types of theirs that a crate already has.
const BORROWED: [&str; 6] =
    ["buf.validate", "google.api", "google.protobuf", "google.rpc", "tonic_issues.v1", "validate"];

/// A crate has the types of these: `prost-types` and `tonic-issues`.
const IN_A_CRATE: [&str; 2] = ["google.protobuf", "tonic_issues.v1"];

/// The stem for protos that have no package, unless the user has chosen another.
pub(crate) const NO_PACKAGE: &str = "_";

/// The packages that prost writes to one file. There are several if they differ only in case.
pub(crate) struct Module {
    pub packages: BTreeSet<String>,
    /// The name of prost's file without `.rs`, such as `google.r#type`.
    pub stem: String,
    /// The same with its keywords not escaped, such as `google.type`.
    pub plain_stem: String,
}

/// `default_stem` is the stem for protos that have no package.
pub(crate) fn modules(
    packages: &BTreeSet<String>,
    default_stem: &str,
    folder: &Path,
) -> Vec<Module> {
    let mut by_stem = BTreeMap::new();
    for package in packages {
        let file = prost_build::Module::from_protobuf_package_name(package);
        let file = file.to_file_name_or(default_stem);
        let stem = file.strip_suffix(".rs").unwrap_or(&file);
        let module = by_stem.entry(stem.to_owned()).or_insert_with(|| Module {
            packages: BTreeSet::new(),
            stem: stem.to_owned(),
            plain_stem: plain_stem(package, stem, folder),
        });
        module.packages.insert(package.clone());
    }
    by_stem.into_values().collect()
}

fn plain_stem(package: &str, stem: &str, folder: &Path) -> String {
    if !package.is_empty() {
        let parts: Vec<_> = package.split('.').map(ToSnakeCase::to_snake_case).collect();
        return parts.join(".");
    }
    // Programs include `_-issues.rs` whatever prost's file is called. But if `_.rs` is there too,
    // that name may be another schema's.
    let is_taken = folder.join(format!("{NO_PACKAGE}.rs")).exists();
    if is_taken { stem.to_owned() } else { NO_PACKAGE.to_owned() }
}

/// The module that the descriptor set is named for: the first that no other package imports.
pub(crate) fn main_module<'a>(pool: &DescriptorPool, modules: &'a [Module]) -> Option<&'a Module> {
    let mut imported = BTreeSet::from(BORROWED.map(str::to_owned));
    for file in pool.files() {
        for import in file.dependencies() {
            if import.package_name() != file.package_name() {
                imported.insert(import.package_name().to_owned());
            }
        }
    }
    modules.iter().find(|module| module.packages.is_disjoint(&imported)).or(modules.first())
}

pub(crate) fn all(pool: &DescriptorPool) -> BTreeSet<String> {
    pool.files().map(|file| file.package_name().to_owned()).collect()
}

/// The schema's own packages, and those with a type that prost has to generate for them.
pub(crate) fn in_use(pool: &DescriptorPool, is_status_in_a_crate: bool) -> BTreeSet<String> {
    let mut pending: Vec<_> = all(pool).into_iter().collect();
    pending.retain(|package| !BORROWED.contains(&package.as_str()));
    for service in pool.services() {
        for method in service.methods() {
            pending.push(method.input().package_name().to_owned());
            pending.push(method.output().package_name().to_owned());
        }
    }

    let mut used = BTreeSet::new();
    while let Some(package) = pending.pop() {
        if IN_A_CRATE.contains(&package.as_str()) || !used.insert(package.clone()) {
            continue;
        }
        for message in pool.all_messages().filter(|message| message.package_name() == package) {
            let fields = message.fields();
            pending.extend(fields.filter_map(|field| package_held(&field, is_status_in_a_crate)));
        }
    }
    used
}

/// The package whose generated code a field needs.
fn package_held(field: &FieldDescriptor, is_status_in_a_crate: bool) -> Option<String> {
    match field.kind() {
        Kind::Message(held) if is_status_in_a_crate && held.full_name() == "google.rpc.Status" => {
            None
        }
        Kind::Message(held) => Some(held.package_name().to_owned()),
        Kind::Enum(held) => Some(held.package_name().to_owned()),
        _ => None,
    }
}

/// The top-level types that need no code, as prost spells them: `.google.api.Http`.
pub(crate) fn unused_types(pool: &DescriptorPool, wanted: &BTreeSet<String>) -> Vec<String> {
    let mut types = Vec::new();
    for file in pool.files() {
        if wanted.contains(file.package_name()) || IN_A_CRATE.contains(&file.package_name()) {
            continue;
        }
        types.extend(file.messages().map(|message| format!(".{}", message.full_name())));
        types.extend(file.enums().map(|values| format!(".{}", values.full_name())));
    }
    types
}
