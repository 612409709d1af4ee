//! Compiles the crate's own protos with protox, so that a client needs no protoc.

use std::{env, error::Error, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=proto");
    let out = PathBuf::from(env::var("OUT_DIR")?);

    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler.include_imports(true).open_file("tonic_issues/v1/options.proto")?;
    fs::write(out.join("tonic_issues.binpb"), compiler.encode_file_descriptor_set())?;

    // Generated messages gain fields when the protos do, which must not break a dependent.
    prost_build::Config::new()
        .type_attribute(".tonic_issues", "#[non_exhaustive]")
        .enable_type_names()
        .type_name_domain(["."], "type.googleapis.com")
        .compile_fds(compiler.include_source_info(true).file_descriptor_set())?;
    Ok(())
}
