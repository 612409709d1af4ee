import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { fromError, readEnvelope, toJson } from "tonic-issues";

const vectors = JSON.parse(readFileSync(new URL("../../vectors.json", import.meta.url)));
const HEADER = "grpc-status-details-bin";

for (const { name, code, message, details, json } of vectors.statuses) {
  test(`the status: ${name}`, () => {
    const grpcJs = {
      code,
      details: message,
      metadata: new Map([[HEADER, [Buffer.from(details, "base64")]]]),
    };
    const connect = {
      code,
      rawMessage: message,
      details: [],
      metadata: new Headers({ [HEADER]: details }),
    };
    const grpcWeb = { code, message, metadata: { [HEADER]: details.replaceAll("=", "") } };
    for (const error of [grpcJs, connect, grpcWeb]) assert.equal(toJson(fromError(error)), json);
    assert.deepEqual(fromError(grpcJs), JSON.parse(json));
  });
}

for (const { name, status, body, json } of vectors.answers) {
  test(`the answer: ${name}`, async () => {
    assert.equal(toJson(await readEnvelope(new Response(body, { status }))), json);
  });
}

test("nothing makes them throw", async () => {
  const used = new Response("{}", { status: 503 });
  await used.text();
  assert.equal((await readEnvelope(used)).issues[0].code, "service_unavailable");
  assert.equal((await readEnvelope(Response.error())).issues[0].code, "bad_gateway");
  for (const odd of [
    undefined,
    "text",
    new TypeError("fetch failed"),
    { code: "ENOENT" },
    { data: "{" },
  ]) {
    assert.equal(fromError(odd).issues[0].code, "internal_server_error");
  }
});
