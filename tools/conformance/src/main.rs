//! The program that the conformance runner starts: length-prefixed requests on standard input, and
//! an answer to each on standard output. `CONFORMANCE_PROTOS` names the runner's include folder.

use std::{
    error::Error,
    io::{self, ErrorKind, Read, Write},
};

use prost::Message;
use tonic_issues::{
    __internals::{inspect, json_to_wire, wire_to_json},
    Api,
};

const PROTOBUF: i32 = 1;
const JSON: i32 = 2;
const IGNORES_UNKNOWN: i32 = 3;

/// The fields of `conformance.ConformanceRequest` that JSON tests use.
#[derive(Message)]
struct Request {
    #[prost(bytes, optional, tag = "1")]
    protobuf: Option<Vec<u8>>,
    #[prost(bytes, optional, tag = "2")]
    json: Option<Vec<u8>>,
    #[prost(int32, tag = "3")]
    output: i32,
    #[prost(string, tag = "4")]
    message_type: String,
    #[prost(int32, tag = "5")]
    category: i32,
}

/// `conformance.ConformanceResponse`, which is this one oneof.
#[derive(prost::Oneof)]
enum Answer {
    #[prost(string, tag = "1")]
    Unreadable(String),
    #[prost(bytes, tag = "3")]
    Protobuf(Vec<u8>),
    #[prost(bytes, tag = "4")]
    Json(Vec<u8>),
    #[prost(string, tag = "5")]
    Skipped(String),
    #[prost(string, tag = "6")]
    Unwritable(String),
}

fn answer(api: &Api, request: Request) -> Answer {
    let name = request.message_type.as_str();
    let read = match (request.json, request.protobuf, request.output) {
        // The runner first asks for a list of expected failures. `failing.txt` is that list.
        _ if name == "conformance.FailureSet" => return Answer::Protobuf(Vec::new()),
        (Some(json), _, PROTOBUF | JSON) => match str::from_utf8(&json) {
            Ok(json) => json_to_wire(api, name, json, request.category == IGNORES_UNKNOWN),
            Err(error) => return Answer::Unreadable(error.to_string()),
        },
        (_, Some(wire), JSON) => inspect(api, name, &wire).map(|()| wire),
        _ => return Answer::Skipped("neither side is JSON".into()),
    };
    match (read, request.output) {
        (Err(issues), _) => Answer::Unreadable(issues.to_string()),
        (Ok(wire), PROTOBUF) => Answer::Protobuf(wire),
        (Ok(wire), _) => wire_to_json(api, name, &wire, false, false)
            .map_or_else(Answer::Unwritable, Answer::Json),
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut compiler = protox::Compiler::new([std::env::var("CONFORMANCE_PROTOS")?])?;
    let files =
        ["proto2", "proto3"].map(|syntax| format!("google/protobuf/test_messages_{syntax}.proto"));
    compiler.include_imports(true).open_files(files)?;
    let api = Api::builder(compiler.encode_file_descriptor_set()).build()?;

    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    loop {
        let mut length = [0; 4];
        match input.read_exact(&mut length) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(()),
            other => other?,
        }
        let mut request = vec![0; u32::from_le_bytes(length) as usize];
        input.read_exact(&mut request)?;

        let mut response = Vec::new();
        answer(&api, Request::decode(request.as_slice())?).encode(&mut response);
        output.write_all(&u32::try_from(response.len())?.to_le_bytes())?;
        output.write_all(&response)?;
        output.flush()?;
    }
}
