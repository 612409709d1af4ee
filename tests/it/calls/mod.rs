//! The request body, the budget for memory, and what the layer and the gateway tell each other.

mod between;
mod budget;
mod passing;
