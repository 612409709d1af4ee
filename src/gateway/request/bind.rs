//! Makes one request message of a body, a path and a query.

use std::sync::Arc;

use bytes::Bytes;

use super::{
    form::Form,
    media::unsupported,
    url::{self, Alt},
};
use crate::{
    call::Call,
    gateway::layer::Gateway,
    model::{Envelope, http as codes},
    protojson::{Input, Position, Reader, Syntax, UrlFields, not_json},
    routes::{BodyRule, Route},
    schema::{Field, Known, Method, Schema},
    wire::{
        self, Open, WireType,
        frames::{self, HEADER},
    },
};

pub(super) enum Payload<'a> {
    None,
    /// A JSON value, and where in the body it starts.
    Json(&'a [u8], Position),
    /// The data and content type of a `google.api.HttpBody`.
    Raw(&'a [u8], &'a [u8]),
    Form(Form<'a>),
}

pub(super) struct Binder {
    gateway: Arc<Gateway>,
    route: usize,
    is_patch: bool,
    /// What kind of message the body is, if it is one.
    body: Option<Known>,
    is_stream: bool,
    /// What the URL adds to each message of a stream, once it has been read for the first.
    url: Option<Url>,
}

struct Url {
    bytes: Vec<u8>,
    /// The number of the mask field that the body is to fill.
    mask: Option<u32>,
}

impl Binder {
    pub fn new(gateway: Arc<Gateway>, route: usize, is_patch: bool) -> Self {
        let (schema, rule) = (gateway.api.schema(), &gateway.api.routes().all()[route]);
        let body = rule.body_message(schema).map(|message| message.known);
        let is_stream = schema.methods[rule.method].client_streaming && rule.body != BodyRule::None;
        Self { gateway, route, is_patch, body, is_stream, url: None }
    }

    fn target(&self) -> (&Schema, &Route, &Method) {
        let schema = self.gateway.api.schema();
        let route = &self.gateway.api.routes().all()[self.route];
        (schema, route, &schema.methods[route.method])
    }

    pub fn has_body(&self) -> bool {
        self.target().1.body != BodyRule::None
    }

    /// A body that the route does not take is read too, so that it is not lost in silence, unless
    /// HTTP gives it no meaning (RFC 9110, 9.3).
    pub fn reads_body(&self, method: &http::Method) -> bool {
        let is_meaningless = || method.is_safe() || method == http::Method::DELETE;
        self.has_body() || !(self.gateway.ignore_unknown_fields || is_meaningless())
    }

    /// Whether the body is JSON with an object for each message.
    pub fn takes_objects(&self) -> bool {
        self.body == Some(Known::Plain)
    }

    /// Whether the body holds many messages.
    pub fn is_stream(&self) -> bool {
        self.is_stream
    }

    /// Whether the body is taken as it is, and not as JSON.
    pub fn is_raw(&self) -> bool {
        self.body == Some(Known::HttpBody)
    }

    /// The framed message.
    pub fn bind(&mut self, call: &Call, payload: Payload<'_>) -> Result<Bytes, Envelope> {
        let (input, url) = self.read(call, payload)?;
        let frame = seal(call, input)?;
        self.url = self.url.take().or(url);
        Ok(frame)
    }

    pub fn check_url(&self, call: &Call) -> Result<(), Envelope> {
        let (schema, _, method) = self.target();
        self.read(call, Payload::None)?.0.findings.into_result(schema, schema.message(method.input))
    }

    fn read(&self, call: &Call, payload: Payload<'_>) -> Result<(Input, Option<Url>), Envelope> {
        let (schema, route, method) = self.target();
        let message = schema.message(method.input);
        let chain = route.body_field();
        let (path, query) = call.rest_url().filter(|_| self.url.is_none()).unwrap_or_default();
        let mut parameters = url::parameters(schema, query, "URL")?;
        parameters.retain(|(name, value)| {
            Alt::of(name, value).is_none()
                && !self.gateway.ignored_parameters.iter().any(|it| it == name)
        });
        let fields = match self.url {
            None => url::fields(schema, route, message, path, &parameters)?,
            Some(_) => UrlFields::default(),
        };
        let mask = match &self.url {
            Some(url) => url.mask,
            None => (self.is_patch.then(|| route.mask_field(schema)).flatten())
                .filter(|mask| !fields.has(mask))
                .map(|mask| mask.number),
        };

        let mut bytes = Vec::with_capacity(HEADER + 64 + payload.len() / 2);
        bytes.extend([0; HEADER]);
        let mut input = Input { bytes, ..Input::default() };
        let has_body = !matches!(payload, Payload::None);
        let form_fields;
        let reader = |input| Reader::new(schema, self.gateway.ignore_unknown_fields, input);
        match payload {
            Payload::Form(ref form) => {
                let body = route.body_message(schema).unwrap_or(message);
                form_fields = form.fields(schema, body);
                let mut reader = reader(input);
                reader.form(&schema.follow(message, chain), body, &form_fields, mask.is_some());
                input = reader.finish();
            }
            Payload::Json(bytes, start) => {
                let text = str::from_utf8(bytes)
                    .map_err(|error| not_utf8(start.after(&bytes[..error.valid_up_to()])))?;
                let mut reader = reader(input);
                let read = match self.has_body() {
                    true => reader.document(message, chain, text, mask.is_some()),
                    false => reader.stray_document(text),
                };
                read.map_err(|Syntax { at, why }| {
                    not_json(why, start.after(bytes.get(..at).unwrap_or(bytes)))
                })?;
                input = reader.finish();
            }
            Payload::Raw(data, content_type) => {
                put_nested(&mut input.bytes, &schema.follow(message, chain), &|out| {
                    wire::put_record(
                        out,
                        1,
                        WireType::Len,
                        String::from_utf8_lossy(content_type).as_bytes(),
                    );
                    wire::put_record(out, 2, WireType::Len, data);
                })
            }
            // No body means `{}`.
            Payload::None if self.body.is_some_and(Known::is_object) => {
                put_nested(&mut input.bytes, &schema.follow(message, chain), &|_| {});
            }
            Payload::None => {}
        }

        let before_url = input.bytes.len();
        if let Some(url) = &self.url {
            input.bytes.extend_from_slice(&url.bytes);
        } else if !fields.is_empty() && !input.is_cut_short {
            let mut reader = reader(input);
            reader.url(message, &fields, has_body);
            input = reader.finish();
        }
        let is_first_of_many = method.client_streaming && self.url.is_none();
        let url = is_first_of_many.then(|| Url { bytes: input.bytes[before_url..].to_vec(), mask });

        if let Some(number) = mask {
            // To many servers an empty mask means every field.
            if input.mask.is_empty()
                && input.findings.is_empty()
                && (has_body || !method.client_streaming)
            {
                Err(codes::UNPROCESSABLE_ENTITY
                    .detail("The body sets no field, so there is nothing to update")
                    .because("body.no_fields"))?;
            }
            let open = Open::new(&mut input.bytes, number, WireType::Len);
            for path in &input.mask {
                wire::put_record(&mut input.bytes, 1, WireType::Len, path.as_bytes());
            }
            open.close(&mut input.bytes);
        }
        Ok((input, url))
    }
}

/// The frame of a request that is all in one JSON document, whose unknown fields are skipped.
pub(in crate::gateway) fn json_message(call: &Call, json: &[u8]) -> Result<Bytes, Envelope> {
    let message = call.input().ok_or(codes::NOT_IMPLEMENTED)?;
    seal(call, Input::of_json(call.api().schema(), message, json, true, HEADER)?)
}

/// Reports what was wrong with the message, or else frames it.
fn seal(call: &Call, input: Input) -> Result<Bytes, Envelope> {
    let (schema, method) = (call.api().schema(), call.method().ok_or(codes::NOT_IMPLEMENTED)?);
    // The layer runs the rules on a sound message. One with faults never gets there, and nor does one
    // that is only to be validated, so their rules run here and are reported with the faults.
    let runs_rules =
        call.protocol().is_validate_only || (call.has_layer() && !input.findings.is_empty());
    if runs_rules && !input.is_cut_short {
        call.api().rules().check(schema, method, &input.bytes[HEADER..], input.findings)?;
    } else if !input.findings.is_empty() {
        input.findings.into_result(schema, schema.message(method.input))?;
    }
    Ok(frames::seal(input.bytes))
}

impl Payload<'_> {
    fn len(&self) -> usize {
        match self {
            Self::None | Self::Form(_) => 0,
            Self::Json(bytes, _) | Self::Raw(bytes, _) => bytes.len(),
        }
    }
}

fn put_nested(out: &mut Vec<u8>, fields: &[&Field], contents: &dyn Fn(&mut Vec<u8>)) {
    let Some((outer, inner)) = fields.split_first() else {
        return contents(out);
    };
    let open = Open::new(out, outer.number, outer.wire);
    put_nested(out, inner, contents);
    open.close(out);
}

fn not_utf8(Position { line, column }: Position) -> Envelope {
    let detail = format!(
        "The body is not valid UTF-8 at line {line}, column {column}: send UTF-8, or name the charset in Content-Type"
    );
    unsupported("body.not_utf8", detail).fact("line", line).fact("column", column).into()
}
