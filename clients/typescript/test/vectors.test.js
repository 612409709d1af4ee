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

for (const { name, code, message, details, trailer, json } of vectors.trailers) {
  test(`the trailer: ${name}`, () => {
    const sent = Object.entries({ [HEADER]: details, "tonic-issues-bin": trailer });
    const mapped = (change) => sent.map(([key, value]) => [key, change(value)]);
    const bytes = mapped((value) => [Buffer.from(value, "base64")]);
    const unpadded = mapped((value) => value.replaceAll("=", ""));
    const lists = mapped((value) => [value]);

    const grpcJs = { code, details: message, metadata: new Map(bytes) };
    const connect = { code, rawMessage: message, details: [], metadata: new Headers(sent) };
    const grpcWeb = { code, message, metadata: Object.fromEntries(unpadded) };
    const protobufTs = { code, message, meta: Object.fromEntries(lists) };
    for (const error of [grpcJs, connect, grpcWeb, protobufTs]) {
      assert.equal(toJson(fromError(error)), json);
    }
  });
}

for (const { name, status, body, json } of vectors.answers) {
  test(`the answer: ${name}`, async () => {
    assert.equal(toJson(await readEnvelope(new Response(body, { status }))), json);
    if (status >= 300) assert.equal(toJson(fromError({ status, body })), json);
  });
}
