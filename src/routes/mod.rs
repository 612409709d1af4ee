//! The REST routes: HTTP rules, their path templates, and the router.

mod http_rule;
mod options;
mod route;
pub(crate) mod router;
#[cfg(feature = "service-config")]
pub(crate) mod service_config;
pub(crate) mod template;
mod url_path;

use foldhash::HashSet;
use http_rule::HttpRule;
pub(crate) use options::Options;
pub(crate) use route::{BodyRule, Route};
use router::{Router, Routing};

use crate::{
    model::Path,
    schema::{BuildError, Method, Schema},
};

#[derive(Debug, Default)]
pub(crate) struct Routes {
    all: Vec<Route>,
    router: Router,
    /// By method index, the route of its own rule, before any additional binding.
    primary: Vec<Option<usize>>,
    /// By method index, whether its service is among those that were asked for.
    is_chosen: Vec<bool>,
    /// What `attach_path` leaves out of a URL.
    base: String,
}

impl Routes {
    pub fn compile(schema: &Schema, options: Options) -> Result<Self, BuildError> {
        options.check(schema).map_err(BuildError)?;
        let mut routes = Self { base: options.base(), ..Self::default() };
        for method in &schema.methods {
            let name = method.descriptor.full_name();
            routes
                .add(schema, method, &options)
                .map_err(|why| BuildError(format!("{name}: {why}")))?;
        }
        routes.connect(schema).map_err(BuildError)?;
        Ok(routes)
    }

    fn add(&mut self, schema: &Schema, method: &Method, options: &Options) -> Result<(), String> {
        let mut rules: Vec<_> =
            options.rules.iter().filter(|it| it.selects(&method.descriptor)).cloned().collect();
        if rules.is_empty() {
            rules.extend(http_rule::of(&method.descriptor)?);
        }
        self.is_chosen.push(options.serves(method));
        rules.retain(|_| self.is_chosen(method));
        self.primary.push((!rules.is_empty()).then_some(self.all.len()));
        if rules.is_empty() && options.serve_unannotated && self.is_chosen(method) {
            rules.push(HttpRule::unannotated(method.path.as_str()));
        }
        for mut first in rules {
            let more = std::mem::take(&mut first.additional_bindings);
            for rule in std::iter::once(first).chain(more) {
                self.all.push(route::compile(schema, method, &rule, &options.prefix)?);
            }
        }
        Ok(())
    }

    /// Gives the routes to the router, those of services that are merely imported last.
    fn connect(&mut self, schema: &Schema) -> Result<(), String> {
        let files = || schema.pool.file_descriptor_protos();
        let imported: HashSet<_> =
            files().flat_map(|file| &file.dependency).map(String::as_str).collect();
        let own_packages: HashSet<_> = files()
            .filter(|file| !imported.contains(file.name()))
            .map(|file| file.package())
            .collect();
        let owner = |route: &Route| &schema.methods[route.method].descriptor;

        let mut order: Vec<_> = (0..self.all.len()).collect();
        order.sort_by_key(|index| {
            let file = owner(&self.all[*index]).parent_file();
            (!own_packages.contains(file.package_name()), imported.contains(file.name()))
        });
        for index in order {
            let route = &self.all[index];
            if let Err(earlier) =
                self.router.insert(route.http_method.clone(), &route.template, index)
            {
                let earlier = &self.all[earlier];
                let (loser, winner) = (owner(route).full_name(), owner(earlier).full_name());
                schema.tolerate(format!("{loser}: the route `{route}` duplicates `{earlier}` of {winner}, which gets its calls"))?;
                self.all[index].is_served = false;
            }
        }
        Ok(())
    }

    pub fn is_chosen(&self, method: &Method) -> bool {
        self.is_chosen[method.index]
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
        url_path::below(&self.base, url_path::of_url(path))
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
        url_path::below(&self.base, segments.unwrap_or_default())
    }

    /// Whether [`path_of_request`](Self::path_of_request) needs the request.
    pub fn has_variables(&self, method: &Method) -> bool {
        self.primary(method).is_some_and(|route| !route.variables.is_empty())
    }
}
