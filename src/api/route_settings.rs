//! The builder's settings for routes, and for what start-up puts up with.

use super::ApiBuilder;

impl ApiBuilder {
    /// Shortens the paths that come from a URL. With `base_path("/api/v1")`, a 404 for
    /// `/api/v1/users/7` has the path `["users","7"]`. It changes no route.
    pub fn base_path(mut self, path: impl Into<String>) -> Self {
        self.routes.base_path = path.into();
        self
    }

    /// Puts a path such as `/api` before every route.
    pub fn route_prefix(mut self, path: impl Into<String>) -> Self {
        self.routes.prefix = path.into().trim_end_matches('/').to_owned();
        self
    }

    /// Gives each method with no HTTP rule the route `POST /package.Service/Method`. Off by default.
    pub fn serve_unannotated(mut self, on: bool) -> Self {
        self.routes.serve_unannotated = on;
        self
    }

    /// Gives routes only to the services that are named so, as `shop.v1.Orders` or `shop.v1.*`.
    /// gRPC calls to the others still get their rules.
    pub fn service(mut self, name: impl Into<String>) -> Self {
        self.routes.services.push(name.into());
        self
    }

    /// Takes routes from the `http.rules` of a `google.api.Service` file. They replace those that
    /// their methods have in the protos.
    #[cfg(feature = "service-config")]
    pub fn service_config(mut self, yaml: impl Into<String>) -> Self {
        self.service_configs.push(yaml.into());
        self
    }

    /// Starts with a warning, and not an error, where two methods have one route or the
    /// descriptors import options that they never use. Off by default, and on in the command.
    ///
    /// The route goes to a service that is not merely imported, and then to the first declared.
    pub fn lenient(mut self, on: bool) -> Self {
        self.schema.is_lenient = on;
        self
    }

    /// Makes every warning at start-up an error. Off by default.
    pub fn strict(mut self, on: bool) -> Self {
        self.is_strict = on;
        self
    }
}
