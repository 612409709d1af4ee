fn main() -> Result<(), tonic_issues_build::Error> {
    tonic_issues_build::compile(&["proto/billing.proto"], &["proto"])
}
