use tonic_issues_build::{Config, Error, Generator};

fn main() -> Result<(), Error> {
    let mut config = Config::new();
    config.enable_type_names().btree_map(["."]);
    Generator::new()
        .tonic(|builder| builder.extern_path(".org.v1.Span", "::prost_types::Duration"))
        .prost(config)
        .compile(&["proto/org.proto"], &["proto"])
}
