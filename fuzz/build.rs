fn main() -> Result<(), tonic_issues_build::Error> {
    let protos = ["routes.proto", "rules.proto", "legacy.proto"];
    tonic_issues_build::compile(&protos, &["../tests/protos"])
}
