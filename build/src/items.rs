//! Finds which items prost has generated. A type that it has left out is another crate's.

use std::collections::BTreeSet;

/// The items in prost's code for one module, by their paths with no `r#`.
#[derive(Default)]
pub(crate) struct Items {
    /// `None` if the code was not found. Every type is then taken to be there.
    types: Option<BTreeSet<String>>,
    modules: BTreeSet<String>,
}

impl Items {
    /// Reads generated code, which is indented by its nesting.
    pub fn of(source: &str) -> Self {
        let mut types = BTreeSet::new();
        let mut modules = BTreeSet::new();
        let mut path = Vec::new();
        for line in source.lines() {
            let declaration = line.trim_start();
            let mut words = declaration.split([' ', '{']);
            let items = match (words.next(), words.next()) {
                (Some("pub"), Some("mod")) => &mut modules,
                (Some("pub"), Some("struct" | "enum")) => &mut types,
                _ => continue,
            };
            let depth = (line.len() - declaration.len()) / 4;
            path.truncate(depth);
            path.push(words.next().unwrap_or_default().trim_start_matches("r#"));
            items.insert(path.join("::"));
        }
        Self { types: Some(types), modules }
    }

    pub fn has_type(&self, path: &str) -> bool {
        self.types.as_ref().is_none_or(|types| types.contains(&path.replace("r#", "")))
    }

    pub fn has_module(&self, name: &str) -> bool {
        self.modules.contains(name.trim_start_matches("r#"))
    }
}
