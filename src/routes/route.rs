//! One HTTP rule, checked against its method's messages.

use super::{http_rule::HttpRule, template::Template};
use crate::schema::{Field, Known, Message, Method, Schema, Shape};

#[derive(Debug)]
pub(crate) struct Route {
    pub method: usize,
    /// `None` takes any HTTP method.
    pub http_method: Option<http::Method>,
    pub template: Template,
    /// For each variable of the template, the field indices that lead to its field.
    pub variables: Vec<Vec<usize>>,
    pub body: BodyRule,
    /// The field indices that lead to the part of the response that is sent.
    pub response_body: Vec<usize>,
    /// `false` if another route matches the same requests, and gets them.
    pub is_served: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum BodyRule {
    None,
    /// The field indices that lead to the field. With none, the body is the whole request.
    Field(Vec<usize>),
}

impl Route {
    /// The message that the body is, unless that is a scalar, a list, a map or nothing.
    pub fn body_message<'a>(&self, schema: &'a Schema) -> Option<&'a Message> {
        match &self.body {
            BodyRule::Field(chain) => schema.message_at(schema.methods[self.method].input, chain),
            BodyRule::None => None,
        }
    }

    /// The message that the response body is, unless that is a scalar, a list or a map.
    pub fn response_message<'a>(&self, schema: &'a Schema) -> Option<&'a Message> {
        schema.message_at(schema.methods[self.method].output, &self.response_body)
    }

    /// The request's one `FieldMask`, if the body is a message within the request. A PATCH fills it.
    pub fn mask_field<'a>(&self, schema: &'a Schema) -> Option<&'a Field> {
        if self.body_field().is_empty() || self.body_message(schema)?.known != Known::Plain {
            return None;
        }
        let is_mask = |field: &&Field| {
            field.shape == Shape::Single
                && schema.child(field).is_some_and(|m| m.known == Known::FieldMask)
        };
        let mut masks =
            schema.message(schema.methods[self.method].input).fields.iter().filter(is_mask);
        masks.next().filter(|_| masks.next().is_none())
    }

    /// The field indices that lead to the body, if that is one field of the request.
    pub fn body_field(&self) -> &[usize] {
        match &self.body {
            BodyRule::Field(chain) => chain,
            BodyRule::None => &[],
        }
    }
}

impl std::fmt::Display for Route {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let method = self.http_method.as_ref().map_or("*", http::Method::as_str);
        write!(f, "{method} {}", self.template.text)
    }
}

pub(super) fn compile(
    schema: &Schema,
    method: &Method,
    rule: &HttpRule,
    prefix: &str,
) -> Result<Route, String> {
    if !rule.additional_bindings.is_empty() {
        return Err("additional_bindings cannot be nested".into());
    }
    let (http_method, text) = rule.pattern()?;
    let prefixed = match text {
        "/" if !prefix.is_empty() => prefix.to_owned(),
        _ if text.starts_with('/') => format!("{prefix}{text}"),
        _ => text.to_owned(),
    };
    let template =
        Template::parse(&prefixed).map_err(|why| format!("bad path template `{text}`: {why}"))?;
    let (input, output) = (schema.message(method.input), schema.message(method.output));

    let mut variables = Vec::new();
    for variable in &template.variables {
        let chain = resolve(schema, input, &variable.field)?;
        let is_scalar = schema.follow(input, &chain).last().is_some_and(|field| {
            field.shape == Shape::Single && schema.child(field).is_none_or(|m| m.known.is_scalar())
        });
        if !is_scalar {
            return Err(format!(
                "`{}` is in the path, so it must be a single scalar",
                variable.field
            ));
        }
        variables.push(chain);
    }
    let chain = |message, name: &str| match name {
        "" | "*" => Ok(Vec::new()),
        name => resolve(schema, message, name),
    };
    Ok(Route {
        method: method.index,
        http_method,
        template,
        variables,
        body: match rule.body.as_str() {
            "" => BodyRule::None,
            name => BodyRule::Field(chain(input, name)?),
        },
        response_body: chain(output, &rule.response_body)?,
        is_served: true,
    })
}

fn resolve(schema: &Schema, root: &Message, dotted: &str) -> Result<Vec<usize>, String> {
    let mut message = Some(root);
    let step = |name: &str| {
        let parent = message
            .ok_or_else(|| format!("`{dotted}` goes through a field that is no single message"))?;
        let by_proto_name = parent.fields.iter().find(|field| field.proto_name == name);
        let field = (by_proto_name.or_else(|| parent.field_named(name)))
            .ok_or_else(|| format!("{} has no field `{name}`", parent.descriptor.full_name()))?;
        message = (schema.child(field))
            .filter(|m| field.shape == Shape::Single && m.known != Known::MapEntry);
        Ok(field.index)
    };
    dotted.split('.').map(step).collect()
}
