//! What the compiler says of an error that has no adapter.

use std::{env, fs, path::PathBuf, process::Command};

/// The latest build of the library, which lies beside this test.
fn library() -> PathBuf {
    let test = env::current_exe().unwrap();
    let files = fs::read_dir(test.parent().unwrap()).unwrap().map(Result::unwrap);
    let builds = files.filter(|file| {
        let name = file.file_name().into_string().unwrap();
        name.starts_with("libtonic_issues-") && name.ends_with(".rlib")
    });
    builds.max_by_key(|file| file.metadata().unwrap().modified().unwrap()).unwrap().path()
}

/// What the compiler prints for a crate with this source.
fn complaints(source: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("user.rs"), source).unwrap();
    let library = library();
    let output = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--edition=2024", "--crate-type=lib", "--emit=metadata", "--out-dir"])
        .args([folder.path(), &folder.path().join("user.rs")])
        .arg(format!("-Ldependency={}", library.parent().unwrap().display()))
        .arg(format!("--extern=tonic_issues={}", library.display()))
        .output()
        .unwrap();
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn the_compiler_says_what_to_do_with_an_unknown_error() {
    for call in ["or_issues()", "or_issues_at(\"id\")"] {
        let said = complaints(&format!(
            "use tonic_issues::ResultExt;
             pub fn read(outcome: std::io::Result<u8>) {{ let _ = outcome.{call}; }}"
        ));
        for advice in [
            "the error of `Result<u8, std::io::Error>` cannot be turned into issues",
            "for an error of your own, add `#[derive(IntoEnvelope)]`",
            "`sqlx` (0.9), `sqlx-0_8`",
            "to mask it, write `.map_err(Envelope::internal)`",
        ] {
            assert!(said.contains(advice), "{said}");
        }
        assert!(!said.contains("Adapt"), "{said}");
    }
}

#[test]
fn a_function_can_be_generic_over_the_result() {
    fn lift<T>(outcome: impl tonic_issues::ResultExt<T>) -> Option<String> {
        outcome.or_issues_at("id").err().map(|envelope| envelope.first().pointer().to_string())
    }
    assert_eq!(lift(Err::<(), _>(tonic_issues::http::GONE)).unwrap(), "/id");
}
