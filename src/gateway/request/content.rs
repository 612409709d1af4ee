//! Undoes gzip and the charset, a little at a time, so that a limit can stop it.

use std::io::Write;

use bytes::{Buf, Bytes};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::write::MultiGzDecoder;

use super::media::{Media, unsupported};
use crate::model::{Envelope, http as codes};

pub(super) struct Content {
    pub media: Media,
    is_text: bool,
    is_gzip: bool,
    input: Bytes,
    /// gzip as it came. Its reader decides when it is inflated: doing so as it comes would let a caller
    /// who never finishes a message hold a thousand times what it has sent.
    compressed: Vec<u8>,
    /// Made when the first byte comes.
    stages: Option<(Option<Gzip>, Text)>,
}

type Gzip = Box<MultiGzDecoder<Vec<u8>>>;

enum Text {
    /// The first bytes, until they show the encoding, and the declared one.
    Sniffing(Vec<u8>, Option<&'static Encoding>),
    /// UTF-8, which is checked when it is parsed, or no text at all.
    Unchanged,
    Transcoding(Box<encoding_rs::Decoder>),
}

impl Content {
    pub fn new(media: Media, is_raw: bool) -> Self {
        let is_text = !is_raw && !media.is_multipart();
        let is_gzip = media.is_gzip().unwrap_or(false);
        Self { media, is_text, is_gzip, input: Bytes::new(), compressed: Vec::new(), stages: None }
    }

    pub fn is_gzip(&self) -> bool {
        self.is_gzip
    }

    /// Gives more bytes. Unless they are gzip, [`advance`](Self::advance) must have run dry.
    pub fn push(&mut self, chunk: Bytes) {
        if self.is_gzip {
            self.compressed.extend_from_slice(&chunk);
        } else {
            self.input = chunk;
        }
    }

    /// How much gzip is waiting to be inflated.
    pub fn buffered(&self) -> usize {
        if self.is_gzip { self.compressed.len() + self.input.len() } else { 0 }
    }

    /// Decodes some of the input into `out`, and tells whether there was any.
    pub fn advance(&mut self, out: &mut Vec<u8>) -> Result<bool, Envelope> {
        if self.input.is_empty() && !self.compressed.is_empty() {
            self.input = std::mem::take(&mut self.compressed).into();
        }
        if self.input.is_empty() {
            return Ok(false);
        }
        let (gzip, text) = match &mut self.stages {
            Some(stages) => stages,
            empty => empty.insert((
                self.media.is_gzip()?.then(|| Box::new(MultiGzDecoder::new(Vec::new()))),
                match self.is_text {
                    true => Text::Sniffing(Vec::new(), self.media.charset()?),
                    false => Text::Unchanged,
                },
            )),
        };
        let Some(gzip) = gzip else {
            return text.feed(&std::mem::take(&mut self.input), false, out).map(|()| true);
        };
        // One write inflates no more than the decoder's own buffer holds.
        let taken = gzip.write(&self.input).ok().filter(|taken| *taken > 0).ok_or_else(bad_gzip)?;
        self.input.advance(taken);
        if self.input.is_empty() {
            // Even an empty slice keeps the whole allocation alive.
            self.input = Bytes::new();
        }
        gzip.flush().map_err(|_| bad_gzip())?;
        text.feed(gzip.get_ref(), false, out)?;
        gzip.get_mut().clear();
        Ok(true)
    }

    pub fn finish(&mut self, out: &mut Vec<u8>) -> Result<(), Envelope> {
        match self.stages.take() {
            Some((Some(gzip), mut text)) => {
                text.feed(&gzip.finish().map_err(|_| bad_gzip())?, true, out)
            }
            Some((None, mut text)) => text.feed(&[], true, out),
            None => Ok(()),
        }
    }
}

fn bad_gzip() -> Envelope {
    codes::BAD_REQUEST
        .detail("The body is not valid gzip, which Content-Encoding says it is")
        .because("body.damaged_gzip")
        .into()
}

impl Text {
    fn feed(&mut self, bytes: &[u8], is_last: bool, out: &mut Vec<u8>) -> Result<(), Envelope> {
        match self {
            Self::Unchanged => out.extend_from_slice(bytes),
            Self::Transcoding(decoder) => {
                let start = out.len();
                let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
                out.resize(start + room.unwrap_or_default(), 0);
                let (result, _, written) =
                    decoder.decode_to_utf8_without_replacement(bytes, &mut out[start..], is_last);
                out.truncate(start + written);
                if result != DecoderResult::InputEmpty {
                    let name = decoder.encoding().name();
                    let detail = format!("The body is not valid {name}: send UTF-8");
                    return Err(unsupported("body.charset", detail).fact("actual", name).into());
                }
            }
            Self::Sniffing(held, declared) => {
                let (mut held, declared) = (std::mem::take(held), *declared);
                if !held.is_empty() {
                    held.extend_from_slice(bytes);
                }
                let start = if held.is_empty() { bytes } else { &held };
                // A stream's first message may be as short as `{}`, and must not wait for more.
                if !is_last && !matches!(start, [b'\t'..=b'~', 1..=0xff, ..] | [_, _, _, _, ..]) {
                    *self = Self::Sniffing(start.to_vec(), declared);
                    return Ok(());
                }
                let (encoding, mark) = sniff(start, declared)?;
                *self = match encoding == UTF_8 {
                    true => Self::Unchanged,
                    false => Self::Transcoding(encoding.new_decoder_without_bom_handling().into()),
                };
                return self.feed(&start[mark..], is_last, out);
            }
        }
        Ok(())
    }
}

/// The encoding, and the length of its byte-order mark. A mark outranks the declared charset.
fn sniff(
    start: &[u8],
    declared: Option<&'static Encoding>,
) -> Result<(&'static Encoding, usize), Envelope> {
    let is_utf16 = declared == Some(UTF_16LE) || declared == Some(UTF_16BE);
    let (sentence, name, advice) = match start {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [1..=0xff, 0, 0, 0, ..]
        | [0, 0, 0, 1..=0xff, ..] => ("body.charset", "UTF-32", ": send UTF-8"),
        [0x1f, 0x8b, ..] => {
            ("body.undeclared_gzip", "gzip", ": say so with Content-Encoding: gzip")
        }
        [0, 1..0x80, ..] if is_utf16 => return Ok((UTF_16BE, 0)),
        [1..0x80, 0, ..] if is_utf16 => return Ok((UTF_16LE, 0)),
        [0, 1..0x80, ..] | [1..0x80, 0, ..] => {
            ("body.charset", "UTF-16", " with no byte-order mark: add one, or send UTF-8")
        }
        _ => return Ok(Encoding::for_bom(start).unwrap_or((declared.unwrap_or(UTF_8), 0))),
    };
    Err(unsupported(sentence, format!("The body looks like {name}{advice}"))
        .fact("actual", name)
        .into())
}
