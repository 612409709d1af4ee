//! Decodes descriptor sets, and refuses those that would silently lose rules or routes.

use prost::Message;
use prost_reflect::{DescriptorPool, DynamicMessage};
use prost_types::FileDescriptorSet;

use super::BuildError;

/// An `Any` may hold these without any file importing them.
const WELL_KNOWN: [&str; 7] =
    ["any", "duration", "empty", "field_mask", "struct", "timestamp", "wrappers"];

pub(super) fn pool(sets: &[Vec<u8>]) -> Result<DescriptorPool, BuildError> {
    let invalid = |error| BuildError(format!("the descriptor set is not valid: {error}"));
    let mut pool = DescriptorPool::new();
    for set in sets {
        check_files(set, &pool)?;
        pool.decode_file_descriptor_set(set.as_slice()).map_err(invalid)?;
    }
    check_options(&pool)?;

    let standard = DescriptorPool::global();
    for name in WELL_KNOWN.map(|name| format!("google/protobuf/{name}.proto")) {
        if let (None, Some(file)) = (pool.get_file_by_name(&name), standard.get_file_by_name(&name))
        {
            // This fails only if the set has the same types under another file name.
            let _ = pool.add_file_descriptor_proto(file.file_descriptor_proto().clone());
        }
    }
    Ok(pool)
}

fn check_files(set: &[u8], earlier: &DescriptorPool) -> Result<(), BuildError> {
    let files = match FileDescriptorSet::decode(set) {
        Ok(set) if !set.file.is_empty() => set.file,
        _ => {
            return Err(BuildError(
                "this is not a descriptor set: make one with `protoc --include_imports -o FILE`, \
                 `buf build -o FILE` or tonic_issues::build"
                    .into(),
            ));
        }
    };
    for file in &files {
        if file.syntax() == "editions" {
            return Err(BuildError(format!(
                "{} uses protobuf editions, which prost cannot load: use syntax proto3 or proto2",
                file.name()
            )));
        }
        let is_missing = |import: &&String| {
            earlier.get_file_by_name(import).is_none() && files.iter().all(|f| f.name() != *import)
        };
        if let Some(import) = file.dependency.iter().find(is_missing) {
            return Err(BuildError(format!(
                "{} imports {import}, which the descriptor set lacks: build the set with \
                 `protoc --include_imports`, or with `buf build` and no --exclude-imports",
                file.name()
            )));
        }
    }
    Ok(())
}

#[cfg(feature = "cli")]
pub(crate) fn has_lost_options(set: &[u8]) -> bool {
    DescriptorPool::decode(set).is_ok_and(|pool| check_options(&pool).is_err())
}

/// `prost_types::FileDescriptorSet` drops custom options, and every rule and route with them.
fn check_options(pool: &DescriptorPool) -> Result<(), BuildError> {
    let is_custom = |options: DynamicMessage| {
        options.extensions().next().is_some() || options.unknown_fields().next().is_some()
    };
    let mut fields = pool.all_messages().flat_map(|m| m.fields().collect::<Vec<_>>());
    let mut values = pool.all_enums().flat_map(|e| e.values().collect::<Vec<_>>());
    let mut methods = pool.services().flat_map(|s| s.methods().collect::<Vec<_>>());
    let has_options = methods.any(|method| is_custom(method.options()))
        || fields.any(|field| is_custom(field.options()))
        || values.any(|value| is_custom(value.options()));

    let option_files = [
        "buf/validate/validate.proto",
        "google/api/annotations.proto",
        "tonic_issues/v1/options.proto",
    ];
    let imports = |file: prost_reflect::FileDescriptor| {
        let mut names = option_files.into_iter();
        names.find(|name| file.dependencies().any(|import| import.name() == *name))
    };
    match pool.files().find_map(imports) {
        Some(file) if !has_options => Err(BuildError(format!(
            "the descriptor set imports {file} and holds no custom option, so it has no rules or \
             routes. A set that passes through prost_types::FileDescriptorSet loses them: keep the \
             bytes that protoc, buf or tonic_issues::build wrote. If the import is unused, remove it"
        ))),
        _ => Ok(()),
    }
}
