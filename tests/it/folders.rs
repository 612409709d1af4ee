//! Each folder of `src/` uses only those above it in `docs/architecture.md`, and no files use
//! each other in a circle.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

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

type Module = Vec<String>;

/// The text of each file, by its module's path.
fn modules(path: &Path, mut module: Module, all: &mut BTreeMap<Module, String>) {
    let name = path.file_stem().unwrap().to_str().unwrap();
    if !["src", "mod", "lib", "main"].contains(&name) {
        module.push(name.to_owned());
    }
    if path.is_dir() {
        fs::read_dir(path)
            .unwrap()
            .for_each(|it| modules(&it.unwrap().path(), module.clone(), all));
    } else if path.extension().is_some_and(|it| it == "rs") {
        all.insert(module, fs::read_to_string(path).unwrap());
    }
}

/// The paths in a tree such as `a::{b, c::d}`.
fn paths(tree: &str) -> Vec<String> {
    let (mut all, mut open) = (Vec::new(), vec![String::new()]);
    for part in tree.split_inclusive(['{', '}', ',']) {
        let name = part.trim_end_matches(['{', '}', ',']).split(" as ").next().unwrap().trim();
        let path = open.last().unwrap().clone() + name;
        match part.ends_with('{') {
            true => open.push(path),
            false => all.extend((!name.is_empty()).then_some(path)),
        }
        open.truncate(open.len() - usize::from(part.ends_with('}')));
    }
    all
}

/// A module's own files, and those that it imports from, but for the modules that it is within.
fn used<'a>(module: &Module, all: &'a BTreeMap<Module, String>) -> Vec<&'a Module> {
    let root = if module.first().is_some_and(|it| it == "bin") { &module[..2] } else { &[] };
    let resolve = |path: String| {
        let mut full = module.clone();
        for step in path.split("::") {
            match step {
                "crate" => full = root.to_vec(),
                "super" => full.truncate(full.len() - 1),
                _ => full.push(step.to_owned()),
            }
        }
        (0..=full.len()).rev().find_map(|len| Some(all.get_key_value(&full[..len])?.0))
    };
    let trees = all[module].split("\nuse ").skip(1).filter_map(|rest| rest.split(';').next());
    let imported = trees.flat_map(paths).filter_map(resolve).filter(|it| !module.starts_with(it));
    imported
        .chain(all.keys().filter(|it| it.split_last().is_some_and(|it| it.1 == module)))
        .collect()
}

#[test]
fn no_files_use_each_other_in_a_circle() {
    let mut all = BTreeMap::new();
    modules(&Path::new(ROOT).join("src"), Vec::new(), &mut all);
    let uses: BTreeMap<_, _> = all.keys().map(|module| (module, used(module, &all))).collect();
    let module = |path: &str| path.split("::").map(String::from).collect::<Module>();
    assert!(uses[&module("server::future")].contains(&&module("call::deadline")));

    for start in all.keys() {
        let (mut pending, mut seen) = (vec![start], BTreeSet::new());
        while let Some(next) = pending.pop() {
            assert!(!uses[next].contains(&start), "{start:?} leads to {next:?}, which uses it");
            pending.extend(uses[next].iter().filter(|it| seen.insert(**it)));
        }
    }
}
