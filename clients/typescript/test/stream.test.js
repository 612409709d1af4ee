import assert from "node:assert/strict";
import { test } from "node:test";
import { fromError, readStream } from "tonic-issues";

const FAILURE = '{"error":{"layer":"http","issues":[{"code":"conflict","detail":"No"}]}}';
const [LINES, EVENTS, ARRAY] = ["application/x-ndjson", "text/event-stream", "application/json"];

/** The body comes a byte at a time. */
async function outcome(type, text, status = 200, options = {}) {
  const body = ReadableStream.from([...Buffer.from(text)].map((byte) => Uint8Array.of(byte)));
  const seen = [];
  try {
    const response = new Response(body, { status, headers: { "content-type": type } });
    for await (const message of readStream(response, options)) seen.push(message);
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

test("bare lines may have fields named result and error", async () => {
  const messages = [
    { result: 1, id: 2 },
    { result: 3 },
    { error: "x" },
    JSON.parse(FAILURE),
    [],
    null,
  ];
  const text = messages.map((it) => `${JSON.stringify(it)}\n`).join("");
  assert.deepEqual(await outcome(LINES, text), messages);
  assert.deepEqual(await outcome(LINES, `${text}${FAILURE}\n`), [...messages, "conflict"]);
});

test("a first line with only a result needs the option", async () => {
  const text = '{"result":1}\n{"id":2}\n';
  assert.deepEqual(await outcome(LINES, text, 200, { bare: true }), [{ result: 1 }, { id: 2 }]);
  assert.deepEqual(await outcome(LINES, text, 200, { bare: false }), [1, "bad_gateway"]);
  const guessing = readStream(new Response(text));
  await guessing.next();
  await assert.rejects(guessing.next(), /bare: true/);
});

test("an array ends in success, a failure or a cut", async () => {
  const items = [{ result: '"]},\\' }, [[1], 2], "a,", 5, null, JSON.parse(FAILURE)];
  const text = JSON.stringify(items);
  assert.deepEqual(await outcome(ARRAY, text), items);
  assert.deepEqual(await outcome(ARRAY, "[]"), []);
  assert.deepEqual(await outcome(ARRAY, "[1,23]"), [1, 23]);
  assert.deepEqual(await outcome(ARRAY, `${text.slice(0, -1)},${FAILURE}`), [...items, "conflict"]);
  assert.deepEqual(await outcome(ARRAY, '[{"a":1}'), [{ a: 1 }, "bad_gateway"]);
  assert.deepEqual(await outcome(ARRAY, '{"result":1}\n'), [1]);
});

test("leaving the loop cancels the call", async () => {
  for (const [type, text] of [
    [LINES, '{"result":1}\n'],
    [ARRAY, "[{}"],
  ]) {
    let isCancelled = false;
    const body = new ReadableStream({
      start: (stream) => stream.enqueue(Buffer.from(text)),
      cancel: () => {
        isCancelled = true;
      },
    });
    for await (const _ of readStream(new Response(body, { headers: { "content-type": type } })))
      break;
    assert.ok(isCancelled);
  }
});
