//! What an application does beside answering a call: gathering, validating, batches and databases.

mod batches;
mod databases;
mod gathering;
mod paths;
mod responses;
mod retries;
mod validating;
