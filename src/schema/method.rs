//! Methods, and their `google.api.http` rules checked against the messages.

#![cfg_attr(not(all(feature = "standard-rules", feature = "gateway")), allow(dead_code))]

use http::uri::PathAndQuery;
use prost_reflect::MethodDescriptor;

use super::{BuildError, Known, Message, MessageId, Schema, Shape, template::Template};

#[derive(Debug)]
pub(crate) struct Method {
    pub index: usize,
    pub descriptor: MethodDescriptor,
    /// `/package.Service/Method`.
    pub path: PathAndQuery,
    pub input: MessageId,
    pub output: MessageId,
    pub client_streaming: bool,
    pub server_streaming: bool,
    /// The route of the method's own rule, before any additional binding.
    pub first_route: Option<usize>,
}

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
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum BodyRule {
    None,
    /// The field indices that lead to the field. With none, the body is the whole request.
    Field(Vec<usize>),
}

impl Method {
    pub fn is_unary(&self) -> bool {
        !self.client_streaming && !self.server_streaming
    }
}

impl Schema {
    /// The message that a route's body is, unless that is a scalar, a list, a map or nothing.
    pub fn body_message(&self, route: &Route) -> Option<&Message> {
        match &route.body {
            BodyRule::Field(chain) => self.message_at(self.methods[route.method].input, chain),
            BodyRule::None => None,
        }
    }

    /// The message that a route's response body is, unless that is a scalar, a list or a map.
    pub fn response_message(&self, route: &Route) -> Option<&Message> {
        self.message_at(self.methods[route.method].output, &route.response_body)
    }

    /// The field that a chain of indices ends at, with the message that has it.
    #[cfg(feature = "openapi")]
    pub fn field_at(&self, root: MessageId, chain: &[usize]) -> Option<(&Message, &super::Field)> {
        let (last, above) = chain.split_last()?;
        let message = self.message_at(root, above)?;
        Some((message, message.fields.get(*last)?))
    }

    fn message_at(&self, root: MessageId, chain: &[usize]) -> Option<&Message> {
        chain.iter().try_fold(self.message(root), |message, index| {
            self.child(message.fields.get(*index).filter(|field| field.shape == Shape::Single)?)
        })
    }
}

impl std::fmt::Display for Route {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let method = self.http_method.as_ref().map_or("*", http::Method::as_str);
        write!(f, "{method} {}", self.template.text)
    }
}

pub(super) fn compile(schema: &mut Schema) -> Result<(), BuildError> {
    let services: Vec<_> = schema.pool.services().collect();
    for descriptor in services.iter().flat_map(|service| service.methods()) {
        add(schema, &descriptor)
            .map_err(|why| BuildError(format!("{}: {why}", descriptor.full_name())))?;
    }
    Ok(())
}

fn add(schema: &mut Schema, descriptor: &MethodDescriptor) -> Result<(), String> {
    let path = format!("/{}/{}", descriptor.parent_service().full_name(), descriptor.name());
    let own_rule = http_rule(descriptor)?;
    let method = Method {
        index: schema.methods.len(),
        descriptor: descriptor.clone(),
        path: path.parse().map_err(|_| "the name cannot be part of a URL")?,
        input: schema.message_names[descriptor.input().full_name()],
        output: schema.message_names[descriptor.output().full_name()],
        client_streaming: descriptor.is_client_streaming(),
        server_streaming: descriptor.is_server_streaming(),
        first_route: own_rule.is_some().then_some(schema.routes.len()),
    };
    let fallback = schema.options.serve_unannotated.then(|| HttpRule {
        post: Some(path.clone()),
        body: "*".into(),
        ..HttpRule::default()
    });
    let mut rules: Vec<_> = own_rule.or(fallback).into_iter().collect();
    if let Some(first) = rules.first_mut() {
        let more = std::mem::take(&mut first.additional_bindings);
        rules.extend(more);
    }

    let routes: Vec<_> = rules.iter().map(|rule| route(schema, &method, rule)).collect();
    schema.method_paths.insert(path, method.index);
    schema.methods.push(method);
    for route in routes {
        let route = route?;
        let index = schema.routes.len();
        if let Err(earlier) =
            schema.router.insert(route.http_method.clone(), &route.template, index)
        {
            let earlier = &schema.routes[earlier];
            let owner = schema.methods[earlier.method].descriptor.full_name();
            return Err(format!("the route `{route}` duplicates `{earlier}` of {owner}"));
        }
        schema.routes.push(route);
    }
    Ok(())
}

fn route(schema: &Schema, method: &Method, rule: &HttpRule) -> Result<Route, String> {
    if !rule.additional_bindings.is_empty() {
        return Err("additional_bindings cannot be nested".into());
    }
    let (http_method, text) = rule.pattern()?;
    let template =
        Template::parse(text).map_err(|why| format!("bad path template `{text}`: {why}"))?;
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

fn http_rule(method: &MethodDescriptor) -> Result<Option<HttpRule>, String> {
    #[derive(prost::Message)]
    struct MethodOptions {
        #[prost(message, optional, tag = "72295728")]
        http: Option<HttpRule>,
    }
    let options = method.options().transcode_to::<MethodOptions>();
    Ok(options.map_err(|error| format!("google.api.http cannot be read: {error}"))?.http)
}

/// `google.api.HttpRule`, by its public numbers.
#[derive(prost::Message)]
struct HttpRule {
    #[prost(string, optional, tag = "2")]
    get: Option<String>,
    #[prost(string, optional, tag = "3")]
    put: Option<String>,
    #[prost(string, optional, tag = "4")]
    post: Option<String>,
    #[prost(string, optional, tag = "5")]
    delete: Option<String>,
    #[prost(string, optional, tag = "6")]
    patch: Option<String>,
    #[prost(string, tag = "7")]
    body: String,
    #[prost(message, optional, tag = "8")]
    custom: Option<CustomPattern>,
    #[prost(message, repeated, tag = "11")]
    additional_bindings: Vec<HttpRule>,
    #[prost(string, tag = "12")]
    response_body: String,
}

#[derive(prost::Message)]
struct CustomPattern {
    #[prost(string, tag = "1")]
    kind: String,
    #[prost(string, tag = "2")]
    path: String,
}

impl HttpRule {
    fn pattern(&self) -> Result<(Option<http::Method>, &str), String> {
        let standard = [
            ("GET", &self.get),
            ("PUT", &self.put),
            ("POST", &self.post),
            ("DELETE", &self.delete),
            ("PATCH", &self.patch),
        ];
        let (kind, path) = (standard.into_iter())
            .find_map(|(kind, path)| Some((kind, path.as_ref()?)))
            .or(self.custom.as_ref().map(|custom| (custom.kind.as_str(), &custom.path)))
            .ok_or("the HTTP rule names no method and path")?;
        if kind == "*" {
            return Ok((None, path));
        }
        let method = kind.to_ascii_uppercase().parse();
        Ok((Some(method.map_err(|_| format!("`{kind}` is not an HTTP method"))?), path))
    }
}
