//! The rules for a message that no layer sees.

use http::{HeaderMap, header::ACCEPT_LANGUAGE};

use crate::{
    api::Api,
    call::{Call, Subject, pipeline},
    model::{Envelope, Origin, text},
    protojson::Input,
    schema::{Message, findings::Findings, near},
    wire::frames,
};

impl Api {
    /// Checks any message of the schema against its rules, within the limits of a call.
    ///
    /// The type has to implement `prost::Name`. `tonic-issues-build` sees to that, and elsewhere
    /// prost's `enable_type_names` does.
    ///
    /// ```
    /// # use tonic_issues::{Api, Envelope};
    /// fn consume(api: &Api, event: &impl prost::Name) -> Result<(), Envelope> {
    ///     api.validate(event)?;
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// The envelope that a call would get. It is an `internal_server_error` if the schema lacks the
    /// type, or if one of its rules does not compile.
    pub fn validate<M: prost::Name>(&self, message: &M) -> Result<(), Envelope> {
        self.validate_in(message, "")
    }

    /// The same, in a language: a tag such as `de`, or a whole `Accept-Language`.
    ///
    /// # Errors
    ///
    /// As [`validate`](Self::validate).
    pub fn validate_in<M: prost::Name>(&self, message: &M, language: &str) -> Result<(), Envelope> {
        let root = self.message_type(&M::full_name())?;
        let bytes = message.encode_to_vec();
        let verdict = self
            .check_size(root, bytes.len())
            .and_then(|()| self.rules().validate(self.schema(), root, &bytes, Findings::default()));
        verdict.map_err(|envelope| self.finish(root, envelope, language))
    }

    /// Reads ProtoJSON as the message with this full name, such as `shop.v1.Order`, and checks it. It
    /// gives the message encoded, for `prost::Message::decode`.
    ///
    /// # Errors
    ///
    /// As [`validate_in`](Self::validate_in), with all the faults of the JSON too.
    pub fn validate_json(
        &self,
        full_name: &str,
        json: impl AsRef<[u8]>,
        language: &str,
    ) -> Result<Vec<u8>, Envelope> {
        let (schema, root, json) = (self.schema(), self.message_type(full_name)?, json.as_ref());
        let read = || {
            self.check_size(root, json.len())?;
            let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
            let input = Input::of_json(schema, root, json, false, 0)?;
            match input.is_cut_short {
                true => input.findings.into_result(schema, root)?,
                false => self.rules().validate(schema, root, &input.bytes, input.findings)?,
            }
            Ok(input.bytes)
        };
        read().map_err(|envelope| self.finish(root, envelope, language))
    }

    fn message_type(&self, full_name: &str) -> Result<&Message, Envelope> {
        self.schema().message_named(full_name).ok_or_else(|| {
            let names = || self.schema().messages.iter().map(|it| it.descriptor.full_name());
            let is_meant = |name: &&str| name.rsplit('.').next() == Some(full_name);
            let near = names().find(is_meant).or_else(|| near::nearest(full_name, names()));
            let hint = near.map(|name| format!(": did you mean `{name}`?")).unwrap_or_default();
            let why =
                format!("The schema has no message `{}`{hint}", text::abridge(full_name, 128));
            Envelope::internal_unmasked(why)
        })
    }

    fn check_size(&self, root: &Message, size: usize) -> Result<(), Envelope> {
        let methods = self.schema().methods_taking(root);
        let limits =
            methods.map(|method| self.settings().limits_of(Some(method.index)).max_message_size);
        let limit = limits.max().unwrap_or(self.settings().limits.max_message_size);
        if size > limit { Err(frames::too_large(limit).into()) } else { Ok(()) }
    }

    #[cold]
    fn finish(&self, root: &Message, envelope: Envelope, language: &str) -> Envelope {
        let headers = HeaderMap::from_iter(language.parse().map(|tags| (ACCEPT_LANGUAGE, tags)));
        let call = Call::apart(self, Subject::Message, None, Some(root.id), &headers);
        let mut envelope = pipeline::run(&call, envelope.into()).envelope;

        // It is about no call yet. A layer that words it again has to find the issues' fields, under
        // whatever prefix a handler gives them.
        envelope.set_origin(Origin::HERE);
        for issue in envelope.issues_mut() {
            let steps = issue.path.segments().len();
            let grounds = issue.grounds.get_or_insert_default();
            grounds.root = Some((root.descriptor.full_name().to_owned(), steps));
            grounds.has_json_names = !self.schema().options.proto_names;
        }
        envelope
    }
}
