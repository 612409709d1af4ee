//! `proto` is a link to the repository's folder. An archive has the files in its place, and a
//! checkout on Windows may have neither.

fn main() {
    let folder = if std::path::Path::new("proto").is_dir() { "../proto" } else { "../../proto" };
    println!("cargo:rustc-env=PROTOS={folder}/");
    println!("cargo:rerun-if-changed=build.rs");
}
