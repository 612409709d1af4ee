fn main() -> Result<(), tonic_issues::build::Error> {
    tonic_issues::build::compile(&["proto/billing.proto"], &["proto"])
}
