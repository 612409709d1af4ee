use std::{env, path::PathBuf};

use tonic_issues_build::{Config, Error, Generator, compile, descriptor_set};

fn main() -> Result<(), Error> {
    with_own_settings()?;
    with_awkward_names()?;
    compile(&["together/first.proto"], &["proto"])?;
    compile(&["together/second.proto"], &["proto"])?;
    as_if_checked_in()
}

fn with_own_settings() -> Result<(), Error> {
    let mut config = Config::new();
    config.enable_type_names().type_name_domain([".common"], "example.com").btree_map(["."]);
    Generator::new()
        .tonic(|builder| builder.extern_path(".org.v1.Span", "::prost_types::Duration"))
        .prost(config)
        .compile(&["proto/org.proto"], &["proto"])
}

fn with_awkward_names() -> Result<(), Error> {
    // The type names are set as in docs/generating.md.
    let mut config = Config::new();
    config.enable_type_names().type_name_domain(["."], "type.googleapis.com");
    config.default_package_filename("renamed");
    Generator::new().prost(config).compile(&["names/renamed.proto"], &["proto"])?;

    let protos = ["keyword", "never_raw", "upper_case", "lower_case", "no_package"];
    compile(&protos.map(|name| format!("names/{name}.proto")), &["proto"])
}

/// Does what `tonic-issues generate rust` does, into a folder for each schema.
fn as_if_checked_in() -> Result<(), Error> {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));

    Generator::new()
        .rpc_status(false)
        .tonic(|builder| builder.out_dir(out.join("shop")).include_file("all.rs"))
        .compile_set(&descriptor_set(&["checked_in/shop.proto"], &["proto"])?)?;

    let protos = ["together/left.proto", "together/right.proto"];
    Generator::new()
        .tonic(|builder| builder.out_dir(out.join("together")))
        .compile_set(&descriptor_set(&protos, &["proto"])?)?;

    Generator::new()
        .tonic(|builder| builder.out_dir(out.join("health")))
        .tonic(|builder| builder.build_client(false).build_server(false))
        .compile_set(&descriptor_set(&["health.proto"], &["proto"])?)
}
