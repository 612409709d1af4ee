//! Decodes descriptor sets, and refuses those that would silently lose rules or routes.

use prost::Message;
use prost_reflect::{DescriptorPool, DynamicMessage};

use super::{
    BuildError,
    editions::{Editions, FileHeader},
};
use crate::model::pb;

/// An `Any` may hold these without any file importing them.
const WELL_KNOWN: [&str; 7] =
    ["any", "duration", "empty", "field_mask", "struct", "timestamp", "wrappers"];

/// A `FileDescriptorSet` whose files stay encoded, since `prost_types` would drop their options.
#[derive(Message)]
struct EncodedFiles {
    #[prost(bytes = "vec", repeated, tag = "1")]
    files: Vec<Vec<u8>>,
}

pub(super) fn pool(sets: &[Vec<u8>]) -> Result<(DescriptorPool, Editions), BuildError> {
    let (mut pool, editions) = decode(sets)?;

    let standard = DescriptorPool::global();
    for name in WELL_KNOWN.map(|name| format!("google/protobuf/{name}.proto")) {
        if let (None, Some(file)) = (pool.get_file_by_name(&name), standard.get_file_by_name(&name))
        {
            // This fails only if the set has the same types under another file name.
            let _ = pool.add_file_descriptor_proto(file.file_descriptor_proto().clone());
        }
    }
    // A status in a response may hold these. Adding one fails if the set has its types already.
    for set in [tonic_types::pb::FILE_DESCRIPTOR_SET, pb::FILE_DESCRIPTOR_SET] {
        for mut file in prost_types::FileDescriptorSet::decode(set).unwrap_or_default().file {
            if file.package() == "google.rpc" && !file.name().contains('/') {
                file.name = Some(format!("google/rpc/{}", file.name()));
            }
            if file.extension.is_empty() && file.package() != "google.protobuf" {
                let _ = pool.add_file_descriptor_proto(file);
            }
        }
    }
    Ok((pool, editions))
}

fn decode(sets: &[impl AsRef<[u8]>]) -> Result<(DescriptorPool, Editions), BuildError> {
    let invalid = |error| BuildError(format!("the descriptor set is not valid: {error}"));
    let (mut pool, mut editions) = (DescriptorPool::new(), Editions::default());
    for set in sets {
        let (mut set, headers) = split(set.as_ref()).ok_or_else(|| {
            BuildError(
                "this is not a descriptor set: make one with `protoc --include_imports -o FILE`, \
                 `buf build -o FILE` or tonic-issues-build"
                    .into(),
            )
        })?;
        for (file, header) in set.files.iter_mut().zip(&headers) {
            editions.relabel(header, file)?;
        }
        check_imports(&headers, &pool)?;
        pool.decode_file_descriptor_set(set.encode_to_vec().as_slice()).map_err(invalid)?;
    }
    Ok((pool, editions))
}

fn split(set: &[u8]) -> Option<(EncodedFiles, Vec<FileHeader>)> {
    let set = EncodedFiles::decode(set).ok().filter(|set| !set.files.is_empty())?;
    let headers = set.files.iter().map(|file| FileHeader::decode(file.as_slice()).ok());
    let headers = headers.collect::<Option<_>>()?;
    Some((set, headers))
}

fn check_imports(files: &[FileHeader], earlier: &DescriptorPool) -> Result<(), BuildError> {
    let is_missing = |import: &&String| {
        earlier.get_file_by_name(import).is_none() && files.iter().all(|f| f.name != **import)
    };
    for file in files {
        if let Some(import) = file.imports().find(is_missing) {
            return Err(BuildError(format!(
                "{} imports {import}, which the descriptor set lacks: build the set with \
                 `protoc --include_imports`, or with `buf build` and no --exclude-imports",
                file.name
            )));
        }
    }
    Ok(())
}

/// `prost_types::FileDescriptorSet` drops custom options, and every rule and route with them.
pub(super) fn lost_options(pool: &DescriptorPool) -> Option<String> {
    let is_custom = |options: DynamicMessage| {
        options.extensions().next().is_some() || options.unknown_fields().next().is_some()
    };
    let mut fields = pool.all_messages().flat_map(|m| m.fields().collect::<Vec<_>>());
    let mut values = pool.all_enums().flat_map(|e| e.values().collect::<Vec<_>>());
    let mut methods = pool.services().flat_map(|s| s.methods().collect::<Vec<_>>());
    let has_options = methods.any(|method| is_custom(method.options()))
        || fields.any(|field| is_custom(field.options()))
        || pool.all_messages().any(|message| {
            is_custom(message.options()) || message.oneofs().any(|oneof| is_custom(oneof.options()))
        })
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
    let file = pool.files().find_map(imports).filter(|_| !has_options)?;
    Some(format!(
        "the descriptor set imports {file} and holds no custom option, so it has no rules or \
         routes. If the import is unused, remove it. If not, the options were lost, as they are in \
         prost_types::FileDescriptorSet: keep the bytes that protoc, buf or tonic-issues-build \
         wrote, and give those to server reflection too"
    ))
}

/// A field whose options are there, and empty, had some that are gone.
pub(super) fn has_emptied_rules(pool: &DescriptorPool) -> bool {
    let mut fields =
        pool.all_messages().flat_map(|message| message.descriptor_proto().field.clone());
    pool.get_file_by_name("buf/validate/validate.proto").is_some()
        && fields.any(|field| field.options == Some(Default::default()))
}
