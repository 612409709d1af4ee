//! Each folder of `src/` uses only those above it in `docs/architecture.md`.

use std::{fs, path::Path};

use crate::support::schema::ROOT;

fn sources(folder: &Path) -> String {
    let read = |path: &Path| match path.extension() {
        None => sources(path),
        Some(_) => String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned(),
    };
    fs::read_dir(folder).unwrap().map(|entry| read(&entry.unwrap().path())).collect()
}

#[test]
fn no_folder_uses_one_below_it() {
    let page = include_str!("../../docs/architecture.md");
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `")?.split_once("/` |"));
    let order: Vec<_> = rows
        .map(|(name, _)| name)
        .filter(|name| Path::new(ROOT).join("src").join(name).is_dir())
        .collect();
    assert_eq!(
        order.len(),
        fs::read_dir(format!("{ROOT}/src"))
            .unwrap()
            .filter(|it| it.as_ref().unwrap().path().is_dir())
            .count()
    );

    for (at, folder) in order.iter().enumerate().filter(|(_, name)| !name.starts_with("bin")) {
        let text = sources(&Path::new(ROOT).join("src").join(folder));
        for import in text.split("\nuse crate::").skip(1).filter_map(|rest| rest.split(';').next())
        {
            let words: Vec<_> = import.split(['{', '}', ',', ' ', '\n']).collect();
            for below in &order[at + 1..] {
                assert!(
                    !words.iter().any(|word| word.starts_with(&format!("{below}::"))),
                    "{folder} uses {below}"
                );
            }
        }
    }
}
