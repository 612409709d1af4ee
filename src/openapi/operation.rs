//! One route as an operation.

use serde_json::{Value, json};

use super::{
    Writer, annotations::is_deprecated, described, errors, merge, openapiv2, raised, usage::Usage,
};
use crate::{
    Streams,
    registry::declared,
    routes::{BodyRule, Route},
    schema::{Field, Kind, Known, MessageId},
};

/// Generators read a body as bytes only under this name.
const BYTES: &str = "application/octet-stream";

fn bytes() -> Value {
    json!({"schema": {"type": "string", "format": "binary"}})
}

impl<'a> Writer<'a> {
    /// `names` are those of the path's wildcards.
    pub(super) fn operation(
        &mut self,
        route: &'a Route,
        names: &[String],
        is_patch: bool,
    ) -> Value {
        let descriptor = &self.schema.methods[route.method].descriptor;
        let service = descriptor.parent_service();
        let plain_id = format!("{}_{}", service.name(), descriptor.name());
        let mut ids =
            [plain_id.clone()].into_iter().chain((2..).map(|count| format!("{plain_id}_{count}")));

        let id = ids.find(|id| self.operation_ids.insert(id.clone())).unwrap_or_default();

        let codes = raised::codes(self.gateway, route);
        let mut responses = errors::responses(self.error_format(), &id, &codes, &mut self.schemas);
        let (from_options, mut statuses) = openapiv2::of_method(descriptor);
        // Those options add to grpc-gateway's 200, and ours replace it.
        let own = declared::answered_by(descriptor);
        statuses.extend(if own.is_empty() { vec![200] } else { own });
        for status in statuses {
            responses.insert(status.to_string(), self.success(route, status));
        }
        let mut operation = json!({
            "operationId": id,
            "tags": [service.full_name()],
            "responses": responses,
        });
        let parameters = self.used_as(Usage::Parameter, |writer| writer.parameters(route, names));
        if !parameters.is_empty() {
            operation["parameters"] = parameters.into();
        }
        if let BodyRule::Field(chain) = &route.body {
            let usage =
                if is_patch && self.is_partial(route) { Usage::Patch } else { Usage::Request };
            operation["requestBody"] =
                self.used_as(usage, |writer| writer.request_body(route, chain));
        }
        if is_deprecated(&descriptor.options()) || is_deprecated(&service.options()) {
            operation["deprecated"] = true.into();
        }
        let mut operation =
            described(operation, self.comments.on(&descriptor.parent_file(), descriptor.path()));
        merge(&mut operation, &from_options);
        operation
    }

    /// Whether a mask says which fields the request is about.
    fn is_partial(&self, route: &Route) -> bool {
        let input = self.schema.message(self.schema.methods[route.method].input);
        !route.body_field().is_empty()
            && (input.field_named("update_mask").is_some()
                || !self.gateway.api.rules().respects_update_mask())
    }

    /// `None` for a body of the user's own, whose schema is not known.
    fn error_format(&self) -> Option<crate::Format> {
        self.gateway.error_body.is_none().then_some(self.gateway.error_format)
    }

    fn request_body(&mut self, route: &'a Route, chain: &[usize]) -> Value {
        let method = &self.schema.methods[route.method];
        let may_require = |field: &Field| {
            let own = [chain, &[field.index]].concat();
            !route.variables.iter().any(|variable| variable.starts_with(&own))
        };

        let body = route.body_message(self.schema);
        let schema = match body {
            Some(body) if body.known == Known::HttpBody => {
                return json!({"description": "Any bytes, of any content type.", "content": {BYTES: bytes()}});
            }
            // The shared schema would ask for fields that this route has no need of.
            Some(body)
                if body
                    .fields
                    .iter()
                    .any(|field| !may_require(field) && self.is_required(body, field)) =>
            {
                self.object(body, may_require)
            }
            _ => self.part(method.input, chain),
        };
        let is_needed = body.is_none_or(|body| {
            body.fields.iter().any(|field| may_require(field) && self.is_required(body, field))
        });
        let mut content = json!({});
        if method.client_streaming {
            if self.gateway.streams != Streams::Lines {
                content["application/json"]["schema"] = json!({"type": "array", "items": schema});
            }
            content["application/x-ndjson"]["schema"] = schema;
            return json!({"description": "One JSON value for each message.", "content": content});
        }
        let takes_forms = self.gateway.forms && body.is_some_and(|body| body.known == Known::Plain);
        if let (true, Some(body)) = (takes_forms, body) {
            content["application/x-www-form-urlencoded"]["schema"] = self.form(route, body, false);
            content["multipart/form-data"]["schema"] = self.form(route, body, true);
        }
        content["application/json"]["schema"] = schema;
        let fills_mask = self.usage == Usage::Patch && route.mask_field(self.schema).is_some();
        json!({"required": is_needed || fills_mask, "content": content})
    }

    fn success(&mut self, route: &'a Route, status: u32) -> Value {
        let mut response = match status {
            204 | 205 | 304 => json!({"description": "Success, with no body."}),
            _ => self.with_body(route),
        };
        if matches!(status, 201 | 301..=303 | 307 | 308) {
            response["headers"]["Location"] =
                json!({"schema": {"type": "string", "format": "uri-reference"}});
        }
        response
    }

    fn with_body(&mut self, route: &'a Route) -> Value {
        let method = &self.schema.methods[route.method];
        if route.response_message(self.schema).is_some_and(|body| body.known == Known::HttpBody) {
            return json!({"description": "Success.", "content": {BYTES: bytes(), "*/*": bytes()}});
        }
        let schema = self.part(method.output, &route.response_body);
        if !method.server_streaming {
            return json!({"description": "Success.", "content": {"application/json": {"schema": schema}}});
        }
        let error = errors::in_stream(self.error_format());
        let event =
            json!({"schema": {"type": "object", "properties": {"result": schema, "error": error}}});
        let (media, lines) = match self.gateway.streams {
            Streams::Lines => ("application/x-ndjson", event.clone()),
            Streams::Bare => ("application/x-ndjson", json!({"schema": schema})),
            Streams::Array => {
                ("application/json", json!({"schema": {"type": "array", "items": schema}}))
            }
        };
        json!({
            "description": "A stream. The schema is that of one line or event, or of the whole array. An error is last.",
            "content": {media: lines, "text/event-stream": event},
        })
    }

    /// The schema of the field that `chain` leads to, or with no chain of the message.
    fn part(&mut self, root: MessageId, chain: &[usize]) -> Value {
        match self.schema.field_at(root, chain) {
            Some((message, field)) => self.field(message, field),
            None => self.value(Kind::Message(root), &[]),
        }
    }
}
