import assert from "node:assert/strict";
import { test } from "node:test";
import { fromError, readStream } from "tonic-issues";

const FAILURE = '{"error":{"layer":"http","issues":[{"code":"conflict","detail":"No"}]}}';
const [LINES, EVENTS] = ["application/x-ndjson", "text/event-stream"];

/** The body comes a byte at a time. */
async function outcome(type, text, status = 200) {
  const body = ReadableStream.from([...Buffer.from(text)].map((byte) => Uint8Array.of(byte)));
  const seen = [];
  try {
    const response = new Response(body, { status, headers: { "content-type": type } });
    for await (const message of readStream(response)) seen.push(message);
  } catch (error) {
    seen.push(fromError(error).issues[0].code);
  }
  return seen;
}

test("lines end in success, a failure or a cut", async () => {
  const two = '{"result":"å😀"}\n{"result":null}\r\n';
  assert.deepEqual(await outcome(LINES, two), ["å😀", null]);
  assert.deepEqual(await outcome(LINES, `${two}${FAILURE}\n`), ["å😀", null, "conflict"]);
  assert.deepEqual(await outcome(LINES, `${two}{"resu`), ["å😀", null, "bad_gateway"]);
  assert.deepEqual(await outcome(LINES, "<html>", 504), ["gateway_timeout"]);
});

test("events end in success, a failure or a cut", async () => {
  const one = ':\n\ndata: {"result":\ndata: 1}\n\n';
  assert.deepEqual(await outcome(EVENTS, `${one}event: end\nid: end\ndata: {}\n\n`), [1]);
  assert.deepEqual(await outcome(EVENTS, `${one}event: error\ndata: ${FAILURE}\n\n`), [
    1,
    "conflict",
  ]);
  assert.deepEqual(await outcome(EVENTS, one), [1, "bad_gateway"]);
  assert.equal(fromError(new MessageEvent("error", { data: FAILURE })).issues[0].code, "conflict");
});

test("leaving the loop cancels the call", async () => {
  let isCancelled = false;
  const body = new ReadableStream({
    pull: (stream) => stream.enqueue(Buffer.from('{"result":1}\n')),
    cancel: () => {
      isCancelled = true;
    },
  });
  for await (const _ of readStream(new Response(body))) break;
  assert.ok(isCancelled);
});
