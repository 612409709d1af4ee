//! What an API tells of its methods.

use std::fmt;

use super::compiled::Api;
use crate::schema;

/// A method of an [`Api`].
#[derive(Clone, Copy)]
pub struct Method<'a> {
    pub(crate) api: &'a Api,
    pub(crate) inner: &'a schema::Method,
}

impl Api {
    /// Every method of every service.
    pub fn methods(&self) -> impl Iterator<Item = Method<'_>> {
        self.schema().methods.iter().map(|inner| Method { api: self, inner })
    }

    /// The method whose rules a gRPC call to this path gets.
    pub fn method(&self, path: &str) -> Option<Method<'_>> {
        self.schema().method_at(path).map(|inner| Method { api: self, inner })
    }
}

impl<'a> Method<'a> {
    /// `/package.Service/Method`.
    pub fn path(&self) -> &'a str {
        self.inner.path.as_str()
    }

    /// Whether its request is a stream.
    pub fn is_client_streaming(&self) -> bool {
        self.inner.client_streaming
    }

    /// Whether its response is a stream.
    pub fn is_server_streaming(&self) -> bool {
        self.inner.server_streaming
    }

    /// Its REST routes, each as an HTTP method (`*` for any) and a path template.
    pub fn routes(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.api.routes().of(self.inner).iter().filter(|route| route.is_served).map(|route| {
            (
                route.http_method.as_ref().map_or("*", http::Method::as_str),
                route.template.text.as_str(),
            )
        })
    }
}

impl fmt::Debug for Method<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Method").field(&self.path()).finish()
    }
}
