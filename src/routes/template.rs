//! The path templates of `google.api.http`: `/v1/{name=shelves/*}/books/{id}:archive`.

use std::ops::Range;

use percent_encoding::percent_decode_str;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Template {
    pub text: String,
    pub parts: Vec<Part>,
    pub variables: Vec<Variable>,
    pub verb: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Part {
    /// Decoded text.
    Literal(String),
    /// `*`: one segment.
    One,
    /// `**`: any number of segments, or none.
    Rest,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Variable {
    pub field: String,
    /// The parts that it captures.
    pub parts: Range<usize>,
    /// It is `{name}` or `{name=*}`, so a `%2F` in it is decoded.
    pub is_single: bool,
}

impl Template {
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut parser = Parser {
            rest: text.strip_prefix('/').ok_or("it must start with `/`")?,
            parts: Vec::new(),
            variables: Vec::new(),
        };
        if !parser.rest.is_empty() {
            parser.segments(false)?;
        }
        let mut verb = Vec::new();
        while parser.eat(':') {
            verb.push(parser.literal("verb")?);
        }
        let verb = (!verb.is_empty()).then(|| verb.join(":"));
        if let Some(stray) = parser.rest.chars().next() {
            return Err(format!("`{stray}` is not allowed there"));
        }
        if parser.parts.iter().filter(|part| **part == Part::Rest).count() > 1 {
            return Err("it has `**` twice".into());
        }
        Ok(Self { text: text.to_owned(), parts: parser.parts, variables: parser.variables, verb })
    }

    /// The segments that a variable captures, of a path that matches.
    pub fn captured<'a>(
        &self,
        variable: &Variable,
        path: &'a str,
    ) -> impl Iterator<Item = &'a str> + use<'a> {
        let rest = self.parts.iter().position(|part| *part == Part::Rest);
        let segment = |part: usize| match rest {
            Some(rest) if part > rest => {
                (part + path.matches('/').count()).saturating_sub(self.parts.len())
            }
            _ => part,
        };
        path.split('/')
            .skip(1)
            .take(segment(variable.parts.end))
            .skip(segment(variable.parts.start))
    }
}

struct Parser<'a> {
    rest: &'a str,
    parts: Vec<Part>,
    variables: Vec<Variable>,
}

impl<'a> Parser<'a> {
    fn segments(&mut self, in_variable: bool) -> Result<(), String> {
        loop {
            if self.eat('{') {
                match in_variable {
                    true => return Err("a variable cannot hold another".into()),
                    false => self.variable()?,
                }
            } else if self.eat('*') {
                let part = if self.eat('*') { Part::Rest } else { Part::One };
                self.parts.push(part);
            } else {
                let literal = self.literal("segment")?;
                self.parts.push(Part::Literal(literal));
            }
            if !self.eat('/') {
                return Ok(());
            }
        }
    }

    fn variable(&mut self) -> Result<(), String> {
        let field = self.take(|c| c.is_ascii_alphanumeric() || c == '_' || c == '.');
        if field.split('.').any(str::is_empty) {
            return Err("a variable needs a field name".into());
        }
        if self.variables.iter().any(|earlier| earlier.field == field) {
            return Err(format!("`{field}` is bound twice"));
        }
        let start = self.parts.len();
        match self.eat('=') {
            true => self.segments(true)?,
            false => self.parts.push(Part::One),
        }
        if !self.eat('}') {
            return Err(format!("the variable `{field}` is not closed by `}}`"));
        }
        self.variables.push(Variable {
            field: field.to_owned(),
            parts: start..self.parts.len(),
            is_single: self.parts[start..] == [Part::One],
        });
        Ok(())
    }

    fn literal(&mut self, what: &str) -> Result<String, String> {
        let raw = self.take(|c| !"/:{}*?#".contains(c) && !c.is_whitespace() && !c.is_control());
        match percent_decode_str(raw).decode_utf8() {
            Ok(text) if text.is_empty() => Err(format!("it has an empty {what}")),
            Ok(text) => Ok(text.into_owned()),
            Err(_) => Err(format!("`{raw}` does not decode to UTF-8")),
        }
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn eat(&mut self, wanted: char) -> bool {
        self.rest.strip_prefix(wanted).map(|rest| self.rest = rest).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_capture_their_own_parts() {
        let template = Template::parse("/v1/{a.b=x/*}/{c}/{d=**}:go").unwrap();
        let captures = template.variables.iter().map(|v| (&*v.field, v.parts.clone(), v.is_single));
        assert_eq!(
            captures.collect::<Vec<_>>(),
            [("a.b", 1..3, false), ("c", 3..4, true), ("d", 4..5, false)]
        );
        assert_eq!(template.verb.as_deref(), Some("go"));
    }

    #[test]
    fn a_bad_template_is_refused_with_its_cause() {
        for (text, why) in [
            ("jobs", "it must start with `/`"),
            ("/jobs/", "it has an empty segment"),
            ("/a//b", "it has an empty segment"),
            ("/a:", "it has an empty verb"),
            ("/a:b/c", "`/` is not allowed there"),
            ("/a*", "`*` is not allowed there"),
            ("/a?b=1", "`?` is not allowed there"),
            ("/{a}b", "`b` is not allowed there"),
            ("/**/b/**", "it has `**` twice"),
            ("/{a", "the variable `a` is not closed by `}`"),
            ("/{}", "a variable needs a field name"),
            ("/{a={b}}", "a variable cannot hold another"),
            ("/{a}/{a}", "`a` is bound twice"),
        ] {
            assert_eq!(Template::parse(text).unwrap_err(), why, "{text}");
        }
    }
}
