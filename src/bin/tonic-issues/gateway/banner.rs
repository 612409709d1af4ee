//! What the gateway prints when it starts.

use tonic_issues::Api;

/// A line for each route, sorted, so that the order of the schema's files does not show.
pub(super) fn routes(api: &Api) -> String {
    let mut routes = Vec::new();
    for method in api.methods() {
        let name = method.path().trim_start_matches('/').replace('/', ".");
        routes.extend(
            method.routes().map(|(verb, path)| (path, format!("{verb} {path} -> {name}\n"))),
        );
    }
    if routes.is_empty() {
        return "no REST routes: add google.api.http options, or give --serve-unannotated\n".into();
    }
    routes.sort();
    routes.into_iter().map(|(_, line)| line).collect()
}
