// Reads the streams of reports.proto. Usage: node streams.mjs URL FORM
import assert from "node:assert/strict";
import { once } from "node:events";
import { get } from "node:http";
import { fromError, readStream } from "../../../clients/typescript/src/index.js";

const [url, form] = process.argv.slice(2);

/** `fetch` drops what it holds of an aborted transfer, by chance. This keeps all of it. */
async function buffered(address, options) {
  const [answer] = await once(get(address, options), "response");
  const chunks = [];
  answer.on("data", (chunk) => chunks.push(chunk)).on("error", () => {});
  await new Promise((closed) => answer.on("close", closed));
  return new Response(Buffer.concat(chunks), { headers: answer.headers });
}

async function outcome(report, options, headers, call = fetch) {
  const response = await call(`${url}/v1/reports?${new URLSearchParams(report)}`, { headers });
  const seen = [];
  try {
    for await (const message of readStream(response, options)) seen.push(message);
  } catch (error) {
    seen.push(fromError(error).issues[0].code);
  }
  return seen;
}

for (const headers of [{}, { accept: "text/event-stream" }]) {
  for (const report of [{}, { id: "å]" }, { id: "a", result: "b" }, { error: "c" }]) {
    assert.deepEqual(await outcome(report, {}, headers), [report, report]);
  }
  const [alone, failing] = [{ result: "b" }, { id: "sold-out" }];
  assert.deepEqual(await outcome(alone, { bare: form === "bare" }, headers), [alone, alone]);
  const call = form === "bare" ? buffered : fetch;
  assert.deepEqual(await outcome(failing, {}, headers, call), [failing, failing, "conflict"]);
}
