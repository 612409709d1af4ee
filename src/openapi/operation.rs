//! One route as an operation.

use serde_json::{Value, json};

use super::{Writer, annotations::is_deprecated, described, errors, raised};
use crate::{
    routes::{BodyRule, Route},
    schema::{Field, Kind, Known, MessageId},
};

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

        let mut responses =
            errors::responses(self.error_format(), &raised::codes(self.gateway, route));
        responses.insert("200".into(), self.success(route));
        let mut operation = json!({
            "operationId": ids.find(|id| self.operation_ids.insert(id.clone())),
            "tags": [service.full_name()],
            "responses": responses,
        });
        let parameters = self.parameters(route, names);
        if !parameters.is_empty() {
            operation["parameters"] = parameters.into();
        }
        if let BodyRule::Field(chain) = &route.body {
            operation["requestBody"] = self.request_body(route, chain, is_patch);
        }
        if is_deprecated(&descriptor.options()) || is_deprecated(&service.options()) {
            operation["deprecated"] = true.into();
        }
        described(operation, self.comments.on(&descriptor.parent_file(), descriptor.path()))
    }

    /// `None` for a body of the user's own, whose schema is not known.
    fn error_format(&self) -> Option<crate::Format> {
        self.gateway.error_body.is_none().then_some(self.gateway.error_format)
    }

    fn request_body(&mut self, route: &'a Route, chain: &[usize], is_patch: bool) -> Value {
        let method = &self.schema.methods[route.method];
        let is_partial = is_patch
            && self.gateway.api.rules().respects_update_mask()
            && self.schema.message(method.input).field_named("update_mask").is_some()
            && !chain.is_empty();
        let may_require = |field: &Field| {
            let own = [chain, &[field.index]].concat();
            !is_partial && !route.variables.iter().any(|variable| variable.starts_with(&own))
        };

        let body = route.body_message(self.schema);
        let schema = match body {
            Some(body) if body.known == Known::HttpBody => return json!({"content": {"*/*": {}}}),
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
        match method.client_streaming {
            true => {
                json!({"description": "One JSON value for each message.", "content": {"application/x-ndjson": {"schema": schema}}})
            }
            false => {
                json!({"required": is_needed, "content": {"application/json": {"schema": schema}}})
            }
        }
    }

    fn success(&mut self, route: &'a Route) -> Value {
        let method = &self.schema.methods[route.method];
        if route.response_message(self.schema).is_some_and(|body| body.known == Known::HttpBody) {
            return json!({"description": "Success.", "content": {"*/*": {}}});
        }
        let schema = self.part(method.output, &route.response_body);
        if !method.server_streaming {
            return json!({"description": "Success.", "content": {"application/json": {"schema": schema}}});
        }
        let result =
            json!({"type": "object", "required": ["result"], "properties": {"result": schema}});
        let line = json!({"schema": {"oneOf": [result, errors::in_stream(self.error_format())]}});
        json!({
            "description": "A stream. The schema is that of one line or event, and an error is the last.",
            "content": {"application/x-ndjson": line, "text/event-stream": line},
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
