//! The REST routes: HTTP rules, their path templates, and the router.

mod http_rule;
mod route;
pub(crate) mod router;
pub(crate) mod template;
mod url_path;

use http_rule::HttpRule;
pub(crate) use route::{BodyRule, Route};
use router::{Router, Routing};

use crate::{
    model::Path,
    schema::{BuildError, Method, Schema},
};

#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub base_path: String,
    pub serve_unannotated: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Routes {
    all: Vec<Route>,
    router: Router,
    /// By method index, the route of its own rule, before any additional binding.
    primary: Vec<Option<usize>>,
    options: Options,
}

impl Routes {
    pub fn compile(schema: &Schema, options: Options) -> Result<Self, BuildError> {
        let mut routes = Self { options, ..Self::default() };
        for method in &schema.methods {
            let name = method.descriptor.full_name();
            routes.add(schema, method).map_err(|why| BuildError(format!("{name}: {why}")))?;
        }
        Ok(routes)
    }

    fn add(&mut self, schema: &Schema, method: &Method) -> Result<(), String> {
        let own = http_rule::of(&method.descriptor)?;
        self.primary.push(own.is_some().then_some(self.all.len()));
        let fallback =
            || self.options.serve_unannotated.then(|| HttpRule::unannotated(method.path.as_str()));
        let Some(mut first) = own.or_else(fallback) else {
            return Ok(());
        };
        let more = std::mem::take(&mut first.additional_bindings);
        for rule in std::iter::once(first).chain(more) {
            let route = route::compile(schema, method, &rule)?;
            if let Err(earlier) =
                self.router.insert(route.http_method.clone(), &route.template, self.all.len())
            {
                let earlier = &self.all[earlier];
                let owner = schema.methods[earlier.method].descriptor.full_name();
                return Err(format!("the route `{route}` duplicates `{earlier}` of {owner}"));
            }
            self.all.push(route);
        }
        Ok(())
    }

    pub fn all(&self) -> &[Route] {
        &self.all
    }

    /// They stand in the order of their methods.
    pub fn of(&self, method: &Method) -> &[Route] {
        let start = |index| self.all.partition_point(|route| route.method < index);
        &self.all[start(method.index)..start(method.index + 1)]
    }

    pub fn primary(&self, method: &Method) -> Option<&Route> {
        self.all.get(self.primary[method.index]?)
    }

    pub fn find(&self, method: &http::Method, path: &str) -> Routing {
        self.router.find(method, path)
    }

    /// The path that `attach_path` gives in a REST call, from its URL without the verb.
    pub fn path_of_url(&self, path: &str) -> Path {
        url_path::below(&self.options.base_path, url_path::of_url(path))
    }

    /// The same in a gRPC call, from the URL that the method's own rule makes of the request.
    pub fn path_of_request(
        &self,
        schema: &Schema,
        method: &Method,
        request: Option<&[u8]>,
    ) -> Path {
        let segments =
            self.primary(method).and_then(|route| url_path::of_request(schema, route, request));
        url_path::below(&self.options.base_path, segments.unwrap_or_default())
    }
}
