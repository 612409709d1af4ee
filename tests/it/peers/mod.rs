//! What the APIs and the clients of Envoy, grpc-gateway and Google need.

mod binding;
mod errors;
mod forms;
mod openapi;
mod routes;
mod streams;
mod successes;

use tonic_issues::GatewayLayer;

use crate::support::{Client, echo, fixtures, start_with};

fn echoing(gateway: impl FnOnce(GatewayLayer) -> GatewayLayer) -> Client {
    start_with(fixtures(), |api| api, gateway, echo)
}
