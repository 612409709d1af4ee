//! The generated code is checked in, so that a dependent builds no protobuf compiler. With the
//! feature `__generate` this makes it afresh in `OUT_DIR`, where a test compares the two.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=proto/tonic_issues");
    #[cfg(feature = "__generate")]
    generate()?;
    Ok(())
}

#[cfg(feature = "__generate")]
fn generate() -> Result<(), Box<dyn std::error::Error>> {
    let out = std::path::PathBuf::from(std::env::var("OUT_DIR")?);

    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler.include_imports(true).open_file("tonic_issues/v1/options.proto")?;
    std::fs::write(out.join("tonic_issues.binpb"), compiler.encode_file_descriptor_set())?;

    // Generated messages gain fields when the protos do, which must not break a dependent.
    prost_build::Config::new()
        .type_attribute(".tonic_issues", "#[non_exhaustive]")
        .enable_type_names()
        .type_name_domain(["."], "type.googleapis.com")
        .compile_fds(compiler.include_source_info(true).file_descriptor_set())?;
    Ok(())
}
