fn main() -> Result<(), tonic_issues_build::Error> {
    tonic_issues_build::compile(&["bulk.proto"], &["."])
}
