use std::sync::LazyLock;

use prost_reflect::{DescriptorPool, DynamicMessage, MessageDescriptor, MethodDescriptor};
use protox::file::{ChainFileResolver, GoogleFileResolver, IncludeFileResolver};
use serde_json::Value;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

const PREAMBLE: &str = r#"
    syntax = "proto3";
    package t;
    import "buf/validate/validate.proto";
    import "google/api/annotations.proto";
    import "google/api/httpbody.proto";
    import "google/protobuf/field_mask.proto";
    import "google/protobuf/timestamp.proto";
    import "tonic_issues/v1/options.proto";
"#;

/// The descriptor set of some declarations in the package `t`.
pub fn compile(declarations: &str) -> Vec<u8> {
    compile_source(&[PREAMBLE, declarations].concat())
}

pub fn compile_source(source: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.proto"), source).unwrap();
    compile_files(folder.path(), &["t.proto"])
}

/// The descriptor set of `tests/protos`.
pub fn fixtures() -> &'static [u8] {
    static SET: LazyLock<Vec<u8>> = LazyLock::new(|| {
        compile_files(
            format!("{ROOT}/tests/protos").as_ref(),
            &["routes.proto", "rules.proto", "legacy.proto"],
        )
    });
    &SET
}

fn compile_files(folder: &std::path::Path, files: &[&str]) -> Vec<u8> {
    let mut resolver = ChainFileResolver::new();
    resolver.add(IncludeFileResolver::new(folder.into()));
    resolver.add(IncludeFileResolver::new(format!("{ROOT}/proto").into()));
    resolver.add(GoogleFileResolver::new());
    let mut compiler = protox::Compiler::with_file_resolver(resolver);
    compiler.include_imports(true).include_source_info(true).open_files(files).unwrap();
    compiler.encode_file_descriptor_set()
}

pub fn method(pool: &DescriptorPool, name: &str) -> Option<MethodDescriptor> {
    pool.services().find_map(|service| service.methods().find(|method| method.name() == name))
}

pub fn message(descriptor: MessageDescriptor, json: &Value) -> DynamicMessage {
    DynamicMessage::deserialize(descriptor, json).unwrap()
}

pub fn to_json(message: &DynamicMessage) -> Value {
    serde_json::to_value(message).unwrap()
}
