//! The recipes of `docs/other-errors.md`. A test checks that the page has each file word for word.

pub mod for_diesel;
pub mod for_sea_orm;
pub mod for_tokio_postgres;
