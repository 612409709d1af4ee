//! The texts of one language, and the catalogues that come with the crate.

use std::sync::OnceLock;

use foldhash::HashMap;

use super::{
    file::{File, Table},
    text::Text,
};
use crate::{model::Layer, schema::FieldId};

pub(super) type Texts = HashMap<String, Text>;

#[derive(Debug, Default)]
pub(super) struct Catalogue {
    pub rules: Texts,
    pub words: Texts,
    pub codes: HashMap<Layer, Texts>,
    pub fields: HashMap<FieldId, Texts>,
}

impl Catalogue {
    /// `None` for the table of fields, which has a level more.
    pub fn table(&mut self, table: Table) -> Option<&mut Texts> {
        match table {
            Table::Codes(layer) => Some(self.codes.entry(layer).or_default()),
            Table::Rules => Some(&mut self.rules),
            Table::Words => Some(&mut self.words),
            Table::Fields => None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.codes.is_empty() && self.fields.is_empty()
    }

    pub fn code(&self, layer: Layer, name: &str) -> Option<&Text> {
        self.codes.get(&layer)?.get(name)
    }
}

/// A catalogue of the crate's own, which is read when it is first needed.
#[derive(Debug)]
pub(super) struct Bundled {
    pub tag: &'static str,
    pub source: &'static str,
    read: OnceLock<Catalogue>,
}

macro_rules! bundled {
    ($tag:literal) => {
        Bundled {
            tag: $tag,
            source: include_str!(concat!("catalogues/", $tag, ".toml")),
            read: OnceLock::new(),
        }
    };
}

pub(super) static ENGLISH: Bundled = bundled!("en");

#[cfg(feature = "languages")]
pub(super) static OTHERS: [Bundled; 13] = [
    bundled!("ar"),
    bundled!("de"),
    bundled!("es"),
    bundled!("fr"),
    bundled!("it"),
    bundled!("ja"),
    bundled!("ko"),
    bundled!("nl"),
    bundled!("pl"),
    bundled!("pt"),
    bundled!("ru"),
    bundled!("sv"),
    bundled!("zh"),
];
#[cfg(not(feature = "languages"))]
pub(super) static OTHERS: [Bundled; 0] = [];

impl Bundled {
    /// The catalogue for a tag in lower case, whatever its region.
    pub fn of(tag: &str) -> Option<&'static Self> {
        let language = tag.split('-').next();
        OTHERS.iter().chain([&ENGLISH]).find(|bundled| Some(bundled.tag) == language)
    }

    pub fn catalogue(&self) -> &Catalogue {
        self.read.get_or_init(|| {
            let mut catalogue = Catalogue::default();
            for entry in File::read(self.source).entries {
                if let Some(texts) = catalogue.table(entry.table) {
                    texts.insert(entry.keys.join("."), entry.text);
                }
            }
            catalogue
        })
    }
}
