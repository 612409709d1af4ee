//! Who is calling. A real service would verify a token here.

use tonic::{Request, Status};
use tonic_issues::{Envelope, http};

#[derive(Debug, Clone, Copy)]
enum Role {
    Admin,
    Clerk,
}

/// An ordinary tonic interceptor. It runs for REST calls too.
pub fn identify(mut request: Request<()>) -> Result<Request<()>, Status> {
    let role = match request.metadata().get("authorization").map(|value| value.as_bytes()) {
        None => return Ok(request),
        Some(b"Bearer admin") => Role::Admin,
        Some(b"Bearer clerk") => Role::Clerk,
        Some(_) => Err(http::UNAUTHORIZED)?,
    };
    request.extensions_mut().insert(role);
    Ok(request)
}

pub fn require_admin<T>(request: &Request<T>) -> Result<(), Envelope> {
    match request.extensions().get() {
        Some(Role::Admin) => Ok(()),
        Some(Role::Clerk) => Err(http::FORBIDDEN)?,
        None => Err(http::UNAUTHORIZED)?,
    }
}
