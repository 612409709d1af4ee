//! The `tonic-issues` command.

fn main() -> std::process::ExitCode {
    tonic_issues::__main()
}
