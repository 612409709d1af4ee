use std::{env, error::Error, fs, path::PathBuf};

use buffa::Message;
use buffa_codegen::generated::{compiler::CodeGeneratorRequest, descriptor::FileDescriptorSet};
use protoc_gen_protovalidate_buffa::{emit, scan};

const PROTO: &str = "preview.proto";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=../data/{PROTO}");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let mut protos = protox::Compiler::new(["../data", "../../proto"])?;
    let set = protos.include_imports(true).open_file(PROTO)?.encode_file_descriptor_set();
    fs::write(out.join("preview.binpb"), &set)?;

    connectrpc_build::Config::new()
        .descriptor_set(out.join("preview.binpb"))
        .files(&[PROTO])
        .emit_rerun_directives(false)
        .include_file("_connectrpc.rs")
        .compile()?;

    // What protoc would ask of the plugin.
    let request = CodeGeneratorRequest {
        file_to_generate: vec![PROTO.into()],
        proto_file: FileDescriptorSet::decode_from_slice(&set)?.file,
        ..Default::default()
    };
    let options = emit::Options { packaging: false, ..Default::default() };
    for file in emit::render_with_options(&scan::gather(&request)?, &options)? {
        let (name, code) = file.name.zip(file.content).ok_or("the plugin gave an empty file")?;
        fs::write(out.join(name), code)?;
    }
    Ok(())
}
