use std::{env, error::Error, fs, path::PathBuf};

/// The first protobuf block of a page.
fn block(page: &str) -> Result<String, Box<dyn Error>> {
    println!("cargo:rerun-if-changed=../../{page}");
    let text = fs::read_to_string(format!("../../{page}"))?;
    let block = text.split("```proto").nth(1).and_then(|rest| rest.split("```").next());
    Ok(block.ok_or(format!("{page} has no protobuf block"))?.to_owned())
}

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let pages = ["README.md", "docs/codes.md", "docs/rules.md", "docs/validating.md"];
    let source = pages.into_iter().map(block).collect::<Result<String, _>>()?;
    // Writing it again would make cargo run this again.
    if fs::read_to_string(out.join("shop.proto")).ok().as_ref() != Some(&source) {
        fs::write(out.join("shop.proto"), source)?;
    }
    Ok(tonic_issues_build::compile(&[out.join("shop.proto")], &[out])?)
}
