use rest_over_grpc::build::{DescriptorOptions, Generator, ServiceDefinition};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut protos = protox::Compiler::new([".", "../../proto"])?;
    protos.include_imports(true).open_file("preview.proto")?;
    let set = protos.encode_file_descriptor_set();

    prost_build::Config::new()
        .compile_well_known_types()
        .extern_path(".google.protobuf", "::pbjson_types")
        .compile_fds(protos.file_descriptor_set())?;
    pbjson_build::Builder::new().register_descriptors(&set)?.build(&[".billing"])?;
    let services = ServiceDefinition::from_fds(&set, &DescriptorOptions::new())?;
    let mut generator = Generator::builder().emit_tonic_bridge(false).build();
    Ok(generator.add_all(services).write(std::env::var("OUT_DIR")?)?)
}
