//! The generated code that is checked in is what `build.rs` makes today.

use std::{env, fs, path::Path};

use crate::support::schema::ROOT;

#[test]
fn the_generated_code_is_current() {
    for name in ["tonic_issues.v1.rs", "tonic_issues.binpb"] {
        let fresh = fs::read(Path::new(env!("OUT_DIR")).join(name)).unwrap();
        let kept = Path::new(ROOT).join("src/model/generated").join(name);
        if env::var_os("REGENERATE").is_some() {
            fs::write(&kept, &fresh).unwrap();
        }
        assert!(
            fs::read(kept).unwrap() == fresh,
            "{name} is stale: run REGENERATE=1 cargo test --all-features --test it generated"
        );
    }
}
