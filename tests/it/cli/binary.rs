//! The built `tonic-issues` binary.

use std::{
    net::SocketAddr,
    path::PathBuf,
    process::{ExitStatus, Stdio},
    time::Duration,
};

use tempfile::TempDir;
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    process::{Child, Command},
};

use crate::support::{Client, fixtures};

/// A working folder that holds `api.binpb`, the descriptor set of `tests/protos`.
pub struct Folder {
    root: TempDir,
    descriptors: Option<u32>,
}

pub struct Finished {
    pub code: i32,
    pub output: String,
    pub errors: String,
}

pub struct Running {
    child: Child,
    pub banner: Vec<String>,
    pub client: Client,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self { root: tempfile::tempdir().unwrap(), descriptors: None };
        folder.write("api.binpb", fixtures());
        folder
    }

    /// What it runs can open only this many files.
    pub fn with_descriptors(self, max: u32) -> Self {
        Self { descriptors: Some(max), ..self }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Words such as `TONIC_ISSUES_X=1` set variables, as they would in a shell.
    fn command(&self, line: &str) -> Command {
        let (variables, words): (Vec<_>, Vec<_>) =
            line.split_whitespace().partition(|word| word.starts_with("TONIC_ISSUES_"));
        let binary = env!("CARGO_BIN_EXE_tonic-issues");
        let mut command = Command::new(if self.descriptors.is_some() { "sh" } else { binary });
        if let Some(max) = self.descriptors {
            command.args(["-c", &format!("ulimit -n {max} && exec \"$0\" \"$@\""), binary]);
        }
        command.args(words).envs(variables.iter().filter_map(|variable| variable.split_once('=')));
        command.current_dir(self.root.path()).stdout(Stdio::piped()).kill_on_drop(true);
        command
    }

    pub async fn run(&self, line: &str) -> Finished {
        self.pipe(line, b"").await
    }

    pub async fn pipe(&self, line: &str, input: &[u8]) -> Finished {
        let mut child =
            self.command(line).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).await.unwrap();
        let done = child.wait_with_output().await.unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Finished {
            code: done.status.code().unwrap(),
            output: text(done.stdout),
            errors: text(done.stderr),
        }
    }

    /// Starts a gateway on a free port. Its log goes to the file `log`.
    pub async fn gateway(&self, flags: &str) -> Running {
        self.logging_to(std::fs::File::create(self.path("log")).unwrap(), flags).await
    }

    pub async fn logging_to(&self, log: impl Into<Stdio>, flags: &str) -> Running {
        let mut child = self
            .command(&format!("gateway --listen 127.0.0.1:0 {flags}"))
            .stderr(log)
            .spawn()
            .unwrap();
        let (mut lines, mut banner) =
            (BufReader::new(child.stdout.take().unwrap()).lines(), Vec::new());
        while let Some(line) = lines.next_line().await.unwrap() {
            if let Some(url) = line.strip_prefix("listening on ") {
                let address = url.rsplit('/').next().unwrap().parse().unwrap();
                return Running { child, banner, client: Client::new(address, fixtures()) };
            }
            banner.push(line);
        }
        panic!("the gateway did not start: {}", self.log());
    }

    /// Starts a gateway for `api.binpb`.
    pub async fn before(&self, upstream: SocketAddr, flags: &str) -> Running {
        self.gateway(&format!("--descriptor-set api.binpb --upstream http://{upstream} {flags}"))
            .await
    }

    /// The limit only keeps a failure from hanging.
    pub async fn until_logged(&self, text: &str) {
        for _ in 0..3000 {
            if self.log().contains(text) {
                return;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        panic!("{text} is not in {}", self.log());
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.path("log")).unwrap()
    }
}

impl Running {
    pub async fn signal(&self, name: &str) {
        signal(&self.child, name).await;
    }

    pub async fn exit(mut self) -> ExitStatus {
        self.child.wait().await.unwrap()
    }
}

pub async fn signal(child: &Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id().unwrap());
    assert!(Command::new("sh").args(["-c", &kill]).status().await.unwrap().success());
}
