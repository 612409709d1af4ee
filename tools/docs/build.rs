use std::{env, error::Error, fs, path::PathBuf};

/// The first code block of a page, in a language, below a heading.
fn block(page: &str, heading: &str, language: &str) -> Result<String, Box<dyn Error>> {
    println!("cargo:rerun-if-changed=../../{page}");
    let text = fs::read_to_string(format!("../../{page}"))?;
    let (_, section) = text.split_once(heading).ok_or(format!("{page} has no `{heading}`"))?;
    let fence = format!("```{language}");
    let block = section.split(&fence).nth(1).and_then(|rest| rest.split("```").next());
    Ok(block.ok_or(format!("{page} has no {language} block"))?.to_owned())
}

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let pages = ["README.md", "docs/codes.md", "docs/rules.md", "docs/validating.md"];
    let mut source = String::new();
    for page in pages {
        source += &block(page, "", "proto")?;
    }
    // tests/adopting.rs runs these.
    fs::write(out.join("passive.rs"), block("docs/adopting.md", "## 2.", "rust")?)?;
    fs::write(out.join("tls.rs"), block("docs/adopting.md", "### With TLS", "rust")?)?;
    // Writing it again would make cargo run this again.
    if fs::read_to_string(out.join("shop.proto")).ok().as_ref() != Some(&source) {
        fs::write(out.join("shop.proto"), source)?;
    }
    Ok(tonic_issues_build::compile(&[out.join("shop.proto")], &[out])?)
}
