use std::{
    cell::RefCell,
    io::{self, Write},
    sync::Once,
};

use serde_json::Value;

thread_local! {
    static LINES: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// The crate's `tracing` events on this thread, which a test shares with its servers.
pub struct Logs;

impl Write for Logs {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LINES.with_borrow_mut(|lines| lines.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Logs {
    pub fn capture() -> Self {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(|| tracing_subscriber::fmt().json().with_writer(|| Logs).init());
        LINES.take();
        Self
    }

    /// The fields of each event since the last call, with its level.
    pub fn take(&self) -> Vec<Value> {
        let fields = |mut event: Value| {
            event["fields"]["level"] = event["level"].take();
            event["fields"].take()
        };
        self.events().into_iter().map(fields).collect()
    }

    /// The innermost span of each event since the last call.
    pub fn take_spans(&self) -> Vec<Value> {
        self.events().into_iter().map(|mut event| event["span"].take()).collect()
    }

    fn events(&self) -> Vec<Value> {
        let lines = LINES.take();
        let events =
            serde_json::Deserializer::from_slice(&lines).into_iter::<Value>().map(Result::unwrap);
        events.filter(|event| event["target"] == "tonic_issues").collect()
    }
}
