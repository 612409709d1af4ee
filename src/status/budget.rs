//! Puts a failure into a status whose trailers fit a budget.
//!
//! Clients drop trailers that are too large, and the error with them, so something has to give:
//! first the standard copies, then `meta.details`, then long values, then trailing issues.

use bytes::Bytes;
use prost::{
    Message,
    encoding::message::{encode as put, encoded_len},
};
use serde_json::Value;
use tonic::{Status, metadata::MetadataMap};

use super::{
    copies::{self, Copies},
    details, encode,
    failure::Failure,
    fields::{self, OTHER_HEADERS, STATUS_FIELDS, field_size, percent_encoded_len, plain_spaces},
    kind, pushback,
    trailer::{self, EnvelopeIn},
};
use crate::model::{Issue, Origin, Segment, pb::RpcStatus, text};

pub(crate) const DEFAULT_BUDGET: usize = 8192;
/// The least in which a code always fits.
pub(crate) const MIN_BUDGET: usize = 1024;

/// The most that the code, the tags, the type URL and the envelope's own numbers can take. The
/// name of the envelope's own trailer takes less than the type URL, so this holds in both places.
const WRAPPING: usize = 80;
/// The most that an envelope takes beside its issues.
const ENVELOPE_NUMBERS: usize = 16;

/// What ties an answer to the log goes last.
const IDS: [&str; 2] = ["error_id", "request_id"];

const LONG_TEXT: usize = 128;
const LONG_VALUE: usize = 512;

impl Failure {
    /// Makes the status. Whatever it sheds is gone from `self` too, so that REST shows the same.
    pub fn pack(&mut self, budget: usize, copies: Option<&Copies<'_>>) -> Status {
        if self.own_bytes.is_some() {
            return self.put_beside(self.without_envelope(), budget);
        }
        if let Some(status) = self.pack_whole(budget, copies) {
            return status;
        }
        let as_it_came = self.is_bare().then(|| (self.clone(), self.without_envelope()));
        self.shed(budget);

        // A reader can make a bare status's envelope again, but not its metadata or its details. So
        // where those would have to go, the envelope goes instead.
        if let Some((unshed, status)) = as_it_came
            && !self.left_out.is_empty()
            && fields::block_size(&status) <= budget
        {
            *self = unshed;
            self.envelope = Self::read(&status).envelope;
            return status;
        }
        self.status(self.grpc_message(), &encode::issues(&self.envelope), None)
    }

    /// Adds the envelope's trailer to a status that is otherwise sent as it is, if there is room.
    pub fn put_beside(&mut self, mut status: Status, budget: usize) -> Status {
        if self.is_bare() {
            self.envelope.set_origin(Origin::ELSEWHERE);
        }
        let taken = fields::block_size(&status) + trailer::NAME.as_str().len() + fields::PER_FIELD;
        let room = (budget.saturating_sub(taken) / 4 * 3).saturating_sub(ENVELOPE_NUMBERS);
        let (count, _) = self.leading_issues(room);

        // A reader makes a better envelope of a bare status than a part of this one would be.
        if self.is_bare() && count < self.envelope.iter().len() {
            self.envelope = Self::read(&status).envelope;
        } else if count == 0 {
            self.left_out.push("the envelope".to_owned());
        } else {
            self.envelope.truncate(count);
            let mut encoded = Vec::new();
            encode::envelope(&mut encoded, &self.envelope, &encode::issues(&self.envelope));
            trailer::put(status.metadata_mut().as_mut(), &encoded);
        }
        status
    }

    /// The status with the handler's own details, and nothing of ours.
    fn without_envelope(&self) -> Status {
        let code = self.envelope.grpc_code();
        let message = match &self.foreign {
            Some(_) => self.message.clone().unwrap_or_default(),
            None => self.grpc_message(),
        };
        let details = match &self.own_bytes {
            Some(bytes) => bytes.clone(),
            None if self.extras.is_empty() => Bytes::new(),
            None => {
                let (message, details) = (message.clone(), self.extras.clone());
                RpcStatus { code: code.into(), message, details }.encode_to_vec().into()
            }
        };
        Status::with_details_and_metadata(code, message, details, self.metadata_with_pushback())
    }

    fn metadata_with_pushback(&self) -> MetadataMap {
        let mut metadata = self.metadata.clone();
        if let Some(delay) = self.envelope.retry_after() {
            metadata.entry(pushback::NAME).or_insert(pushback::value(delay));
        }
        MetadataMap::from_headers(metadata)
    }

    /// Makes the same status, and sheds only from a copy.
    pub fn pack_unchanged(&self, budget: usize, copies: Option<&Copies<'_>>) -> Status {
        if self.own_bytes.is_none()
            && let Some(status) = self.pack_whole(budget, copies)
        {
            return status;
        }
        self.clone().pack(budget, None)
    }

    /// Whether [`pack`](Self::pack) would shorten the handler's own message.
    pub fn would_cut_message(&self, budget: usize) -> bool {
        let Some(message) = self.message.as_ref().filter(|message| message.len() > LONG_TEXT)
        else {
            return false;
        };
        self.pack_unchanged(budget, None).message() != message
    }

    /// `None` if something would have to be shed.
    fn pack_whole(&self, budget: usize, copies: Option<&Copies<'_>>) -> Option<Status> {
        let message = self.grpc_message();
        let (count, issues, room) = self.fitting(budget, &message);
        if count < self.envelope.iter().len() {
            return None;
        }
        let copies = copies.filter(|_| self.envelope.omitted() == 0);
        Some(self.status(message, &issues, copies.map(|copies| (copies, room))))
    }

    /// The handler's details come first and in their order, since some clients read only the first.
    /// `copies` comes with the bytes that they may take.
    fn status(
        &self,
        message: String,
        issues: &[u8],
        copies: Option<(&Copies<'_>, usize)>,
    ) -> Status {
        let code = self.envelope.grpc_code();
        let mut details = Vec::with_capacity(4 * WRAPPING + message.len() + 2 * issues.len());
        if code != tonic::Code::Ok {
            encode::number(&mut details, 1, code as u32);
        }
        encode::text_unless_empty(&mut details, 2, &message);
        let before_details = details.len();
        let mut metadata = self.metadata_with_pushback();
        let mut retry = copies::retry_info(&self.envelope);
        for detail in &self.extras {
            match kind::of(detail) {
                kind::RETRY_INFO => retry.take().iter().for_each(|it| put(3, it, &mut details)),
                _ => put(3, detail, &mut details),
            }
        }
        let write_envelope = |out: &mut Vec<u8>| encode::envelope(out, &self.envelope, issues);
        match self.envelope_in {
            EnvelopeIn::Details => encode::detail(&mut details, kind::ENVELOPE, write_envelope),
            EnvelopeIn::Trailer => {
                let mut encoded = Vec::new();
                write_envelope(&mut encoded);
                trailer::put(metadata.as_mut(), &encoded);
            }
        }
        if let Some((copies, room)) = copies {
            copies.write(&mut details, room, &self.envelope, &self.extras);
        }
        retry.iter().for_each(|it| put(3, it, &mut details));
        if details.len() == before_details {
            details.clear();
        }
        Status::with_details_and_metadata(code, message, details.into(), metadata)
    }

    fn grpc_message(&self) -> String {
        self.message.clone().unwrap_or_else(|| self.envelope.summary())
    }

    /// How many leading issues fit and, if all do, their encoding and the bytes of details left after it.
    fn fitting(&self, budget: usize, message: &str) -> (usize, Vec<u8>, usize) {
        let pushback = self.envelope.retry_after().map(pushback::value);
        let metadata = self.metadata.iter().map(field_size).sum::<usize>()
            + pushback.map_or(0, |value| field_size((&pushback::NAME, &value)));
        let headers = OTHER_HEADERS + STATUS_FIELDS + percent_encoded_len(message) + metadata
            - if self.is_for_the_wire { 2 * plain_spaces(message) } else { 0 };
        let retry = copies::retry_info(&self.envelope);
        let others = self.extras.iter().chain(&retry);
        let taken = WRAPPING + message.len() + others.map(|any| encoded_len(3, any)).sum::<usize>();
        // Base64 makes four characters of three bytes.
        let room = (budget.saturating_sub(headers) / 4 * 3).saturating_sub(taken);

        let (count, issues) = self.leading_issues(room);
        let left = room.saturating_sub(issues.len());
        (count, issues, left)
    }

    /// How many leading issues fit in so many bytes and, if all do, their encoding.
    fn leading_issues(&self, room: usize) -> (usize, Vec<u8>) {
        let mut issues = Vec::with_capacity(room.min(512));
        let fits = |issue: &&Issue| {
            encode::issue(&mut issues, issue);
            issues.len() <= room
        };
        let count = self.envelope.iter().take_while(fits).count();
        (count, issues)
    }

    fn count_fitting(&self, budget: usize) -> usize {
        self.fitting(budget, &self.grpc_message()).0
    }

    fn shed(&mut self, budget: usize) {
        let total = self.envelope.iter().len();
        self.extras
            .retain(|detail| !matches!(kind::of(detail), kind::BAD_REQUEST | kind::VIOLATIONS));
        if self.count_fitting(budget) == total {
            return;
        }

        details::retain(self.envelope.first_mut(), |_| false);
        if self.count_fitting(budget) == total {
            return;
        }

        // No issue takes fewer than eight characters, so the rest need no shortening.
        self.envelope.truncate(budget / 8);
        let (message, detail) = (self.message.clone(), self.envelope.first().detail.clone());
        self.envelope.issues_mut().iter_mut().for_each(shorten);
        if let Some(message) = &mut self.message {
            *message = text::abridge(message, LONG_TEXT).into_owned();
        }
        // The first issue always survives. Its bulk goes if it is the cause, else what crowds it out.
        while self.count_fitting(budget) == 0 {
            let is_bulky = encode::issues([self.envelope.first()]).len() > budget / 2;
            if !(is_bulky && self.strip_first() || self.drop_largest_extra() || self.strip_first())
            {
                break;
            }
        }
        if let Some(message) = message.filter(|_| self.message.is_some()) {
            self.restore(budget, &message, |it, text| it.message = Some(text));
        }
        if total == 1 && self.envelope.first().detail == text::abridge(&detail, LONG_TEXT) {
            self.restore(budget, &detail, |it, text| it.envelope.first_mut().detail = text.into());
        }
        self.envelope.truncate(self.count_fitting(budget));
    }

    /// Puts back as much of a text that was cut as leaves room for the first issue.
    fn restore(&mut self, budget: usize, whole: &str, put: impl Fn(&mut Self, String)) {
        let (mut fits, mut most) = (LONG_TEXT, text::cut(whole, budget).chars().count());
        while fits < most {
            let chars = most - (most - fits) / 2;
            put(self, text::abridge(whole, chars).into_owned());
            (fits, most) =
                if self.count_fitting(budget) > 0 { (chars, most) } else { (fits, chars - 1) };
        }
        put(self, text::abridge(whole, fits).into_owned());
    }

    /// Drops the largest of the handler's own details and metadata entries, if there is any.
    fn drop_largest_extra(&mut self) -> bool {
        let details = self.extras.iter().map(|detail| detail.encoded_len() / 3 * 4);
        let detail = details.enumerate().max_by_key(|(_, size)| *size);
        let entries = self.metadata.iter().map(|field| (field.0, field_size(field)));
        let entry = entries.max_by_key(|(_, size)| *size);
        match (detail, entry) {
            (Some((index, size)), entry) if entry.is_none_or(|(_, other)| other <= size) => {
                let detail = self.extras.remove(index);
                self.left_out.push(format!("the detail {}", kind::of(&detail)));
            }
            (_, Some((name, _))) => {
                let name = name.clone();
                self.left_out.push(format!("the metadata {name}"));
                self.metadata.remove(name);
            }
            _ => return false,
        }
        true
    }

    /// Takes one more part from the first issue, the least telling first.
    fn strip_first(&mut self) -> bool {
        let issue = self.envelope.first_mut();
        let long_key = issue.path.segments_mut().iter_mut().find_map(|segment| match segment {
            Segment::Key(key) if key.chars().nth(LONG_TEXT).is_some() => Some(key),
            _ => None,
        });
        if let Some(key) = long_key {
            *key = text::abridge(key, LONG_TEXT).into_owned();
        } else if issue.code.len() > 63 {
            let chars = issue.code.chars().count();
            issue.code = text::cut(&issue.code, (chars - 1).min(63)).to_owned().into();
        } else if issue.meta.keys().any(|key| !IDS.contains(&key.as_str())) {
            issue.meta.retain(|key, _| IDS.contains(&key.as_str()));
        } else if !issue.path.is_empty() {
            let steps = issue.path.segments_mut();
            steps.truncate(steps.len() / 2);
        } else if self.message.is_some() {
            self.message = None;
        } else if issue.translation.as_mut().and_then(|it| it.english.take()).is_some() {
            // The summary now follows the detail, which is next.
        } else if !issue.detail.is_empty() {
            let half = issue.detail.chars().count() / 2;
            issue.detail = text::cut(&issue.detail, half).to_owned().into();
        } else if !issue.meta.is_empty() {
            issue.meta.clear();
        } else {
            return false;
        }
        true
    }
}

/// Cuts long text. A long list or object goes whole, because a part of it would mislead.
fn shorten(issue: &mut Issue) {
    if issue.detail.len() > LONG_TEXT {
        issue.detail = text::abridge(&issue.detail, LONG_TEXT).into_owned().into();
    }
    issue.meta.retain(|_, value| match value {
        Value::String(text) => {
            if text.len() > LONG_TEXT {
                *text = text::abridge(text, LONG_TEXT).into_owned();
            }
            true
        }
        Value::Array(_) | Value::Object(_) => {
            let mut encoded = Vec::new();
            encode::value(&mut encoded, value);
            encoded.len() <= LONG_VALUE
        }
        _ => true,
    });
}
