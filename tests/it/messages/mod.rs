//! What an issue says, and in which language.

mod secrets;
