//! Characters that come along with text from a web page, and make a wrong line look right.

/// The first of each line that has one, by the line's number.
#[derive(Clone, Default)]
pub(super) struct Lookalikes(Vec<(usize, char)>);

impl Lookalikes {
    pub fn of(source: &str) -> Self {
        let first = |line: &str| line.split(" #").next()?.chars().find(|it| name(*it).is_some());
        Self((1..).zip(source.lines()).filter_map(|(at, line)| Some((at, first(line)?))).collect())
    }

    /// Words to follow a fault in this line.
    pub fn hint(&self, line: usize) -> Option<String> {
        let (_, found) = self.0.iter().find(|(at, _)| *at == line)?;
        Some(format!(" (the line has {}, U+{:04X})", name(*found)?, u32::from(*found)))
    }
}

fn name(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{2018}'..='\u{201f}' => "a curly quote",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "a dash that is no plain hyphen",
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => "an invisible character",
        other if other.is_whitespace() && !other.is_ascii() => "a space that is no plain one",
        _ => return None,
    })
}
