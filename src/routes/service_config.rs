//! The `http.rules` of a `google.api.Service` file.

use serde::Deserialize;

use super::http_rule::HttpRule;
use crate::schema::Schema;

#[derive(Deserialize)]
struct Service {
    http: Option<Http>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Http {
    #[serde(default)]
    rules: Vec<HttpRule>,
    #[serde(default, alias = "fullyDecodeReservedExpansion")]
    fully_decode_reserved_expansion: bool,
}

pub(crate) fn rules(yaml: &str, schema: &Schema) -> Result<Vec<HttpRule>, String> {
    let service: Service = serde_saphyr::from_str(yaml.trim_start_matches('\u{feff}'))
        .map_err(|error| format!("the service configuration cannot be read: {error}"))?;
    let Some(http) = service.http.filter(|http| !http.rules.is_empty()) else {
        schema.warn("the service configuration has no http.rules");
        return Ok(Vec::new());
    };
    if http.fully_decode_reserved_expansion {
        schema.warn("fully_decode_reserved_expansion has no effect: a variable of several segments keeps %2F, and nothing else, as it is");
    }
    Ok(http.rules)
}
