//! Finds where each JSON value of a client stream ends, without parsing it.

use std::ops::Range;

use crate::protojson::{Flaw, Position};

#[derive(Clone)]
pub(super) struct Splitter {
    /// Where the bytes that have not been handed out begin, in the buffer and in the body.
    start: usize,
    position: Position,
    /// How far they have been looked at.
    at: usize,
    place: Place,
    brackets: usize,
    max_brackets: usize,
    array: Array,
}

/// Where the body is in an array that holds all its values.
#[derive(Clone, Copy, PartialEq)]
enum Array {
    Never,
    Possible,
    Opened,
    AfterValue,
    AfterComma,
    Closed,
}

/// What is wrong with that array, and where.
type Fault = (Flaw, Position);

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Between,
    /// In a number or a word that stands alone.
    Bare,
    Brackets,
    String,
    Escape,
}

impl Splitter {
    pub fn new(max_depth: usize, takes_array: bool) -> Self {
        Self {
            start: 0,
            position: Position::START,
            at: 0,
            place: Place::Between,
            brackets: 0,
            max_brackets: 2 * (max_depth + 2),
            array: if takes_array { Array::Possible } else { Array::Never },
        }
    }

    /// The next value and where it starts. With `is_last`, whatever is left counts as one.
    ///
    /// If there is none, the values before are removed from the buffer.
    pub fn next(
        &mut self,
        buffer: &mut Vec<u8>,
        is_last: bool,
    ) -> Result<Option<(Range<usize>, Position)>, Fault> {
        self.pass_punctuation(buffer, is_last)?;
        if !(self.scan(buffer) || (is_last && self.place != Place::Between)) {
            buffer.drain(..self.start);
            (self.at, self.start) = (self.at - self.start, 0);
            return Ok(None);
        }
        let (value, position) = (self.start..self.at, self.position);
        self.position = position.after(&buffer[value.clone()]);
        (self.start, self.place, self.brackets) = (self.at, Place::Between, 0);
        if self.array != Array::Never {
            self.array = Array::AfterValue;
        }
        Ok(Some((value, position)))
    }

    /// Drops what has been seen of an unfinished value, for a reader that only wants to know where it
    /// ends. [`next`](Self::next) must just have found none.
    pub fn forget(&mut self, buffer: &mut Vec<u8>) {
        buffer.drain(..self.at);
        self.at = 0;
    }

    pub fn is_mid_value(&self) -> bool {
        self.place != Place::Between
    }

    /// Moves over the array's own brackets and commas, up to the next value.
    fn pass_punctuation(&mut self, buffer: &[u8], is_last: bool) -> Result<(), Fault> {
        while self.array != Array::Never && self.place == Place::Between {
            self.array = match (self.array, buffer.get(self.at)) {
                (Array::Possible | Array::Closed, None) => break,
                (_, None) if is_last => return Err((Flaw::OpenArray, self.position)),
                (_, None) => break,
                (array, Some(b' ' | b'\t' | b'\r' | b'\n')) => array,
                (Array::Possible, Some(b'[')) => Array::Opened,
                (Array::Opened | Array::AfterValue, Some(b']')) => Array::Closed,
                (Array::AfterValue, Some(b',')) => Array::AfterComma,
                (Array::AfterValue, _) => return Err((Flaw::ArrayEnd, self.position)),
                (Array::Closed, _) => return Err((Flaw::AfterArray, self.position)),
                (Array::Possible, _) => {
                    self.array = Array::Never;
                    break;
                }
                _ => break,
            };
            self.position = self.position.after(&buffer[self.at..=self.at]);
            (self.at, self.start) = (self.at + 1, self.at + 1);
        }
        Ok(())
    }

    /// Moves to the end of a value. What cannot become one ends at once, for the parser to refuse.
    fn scan(&mut self, buffer: &[u8]) -> bool {
        while let Some(byte) = buffer.get(self.at) {
            if self.place == Place::Bare && b" \t\r\n\"{[".contains(byte) {
                return true;
            }
            self.at += 1;
            match (self.place, byte) {
                (Place::String, b'"') if self.brackets == 0 => return true,
                (Place::String, b'"') => self.place = Place::Brackets,
                (Place::String, b'\\') => self.place = Place::Escape,
                (Place::String, b'\n') => return true,
                (Place::String | Place::Escape, _) | (_, b'"') => self.place = Place::String,
                (_, b'{' | b'[') if self.brackets == self.max_brackets => return true,
                (_, b'{' | b'[') => {
                    (self.place, self.brackets) = (Place::Brackets, self.brackets + 1)
                }
                (_, b'}' | b']') if self.brackets <= 1 => return true,
                (_, b'}' | b']') => self.brackets -= 1,
                (Place::Between, b' ' | b'\t' | b'\r' | b'\n') | (Place::Brackets, _) => {}
                (Place::Between | Place::Bare, _) => self.place = Place::Bare,
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_found_wherever_the_chunks_end() {
        let body = "{\"a\":\"}\\\"\"}\r\n [1,[2]]\"é\" 12 true";
        for size in 1..body.len() {
            let (mut splitter, mut buffer, mut found) =
                (Splitter::new(64, true), Vec::new(), Vec::new());
            let chunks = body.as_bytes().chunks(size).map(|chunk| (chunk, false));
            for (chunk, is_last) in chunks.chain([(&[][..], true)]) {
                buffer.extend(chunk);
                while let Some((range, at)) = splitter.next(&mut buffer, is_last).unwrap() {
                    found.push((
                        String::from_utf8(buffer[range].to_vec()).unwrap(),
                        at.line,
                        at.column,
                    ));
                }
            }
            let wanted = [
                ("{\"a\":\"}\\\"\"}", 1, 1),
                ("\r\n [1,[2]]", 1, 12),
                ("\"é\"", 2, 9),
                (" 12", 2, 12),
                (" true", 2, 15),
            ];
            assert_eq!(found, wanted.map(|(text, line, column)| (text.to_owned(), line, column)));
        }
    }
}
