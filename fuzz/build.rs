fn main() -> Result<(), tonic_issues::build::Error> {
    let protos = ["routes.proto", "rules.proto", "legacy.proto"];
    tonic_issues::build::compile(&protos, &["../tests/protos"])
}
