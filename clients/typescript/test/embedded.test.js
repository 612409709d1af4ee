import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { fromStatus, toJson } from "tonic-issues";

const vectors = JSON.parse(readFileSync(new URL("../../vectors.json", import.meta.url)));
const OURS = "type.googleapis.com/tonic_issues.v1.Envelope";

test("bytes give the envelope that the header gives", () => {
  const isWhole = ({ name, details }) => details && !["cut details", "own bytes"].includes(name);
  const statuses = vectors.statuses.filter(isWhole);
  assert.ok(statuses.length > 10);
  for (const { details, json } of statuses) {
    const bytes = Uint8Array.from(Buffer.from(details, "base64"));
    const within = Uint8Array.of(255, ...bytes, 255).subarray(1, -1);
    for (const form of [bytes, bytes.buffer, within, { serializeBinary: () => bytes }]) {
      assert.equal(toJson(fromStatus(form)), json);
    }
  }
});

test("ProtoJSON may have numbers as text, and null for a default", () => {
  const issues = [{ code: "odd", detail: null, path: [{ key: "a" }, { index: "0" }], meta: null }];
  const details = [{ "@type": OURS, layer: "LAYER_DOMAIN", issues, omitted: "2" }];
  assert.deepEqual(fromStatus({ code: "9", message: null, details }), {
    layer: "domain",
    issues: [{ code: "odd", detail: "", path: ["a", 0], pointer: "/a/0", meta: {} }],
    omitted: 2,
  });
});

test("no status and code 0 give undefined", () => {
  for (const status of [undefined, null, new Uint8Array(), {}, "{}", "null", { code: 0 }]) {
    assert.equal(fromStatus(status), undefined);
  }
});

test("what is no status is never taken for success", () => {
  const throwing = { serializeBinary: assert.fail };
  for (const status of [Uint8Array.of(255), "", "<html>", [], 5, { code: "NOT_FOUND" }, throwing]) {
    assert.equal(fromStatus(status).issues[0].code, "internal_server_error");
  }
});

test("a damaged detail leaves the code and the message", () => {
  const endless = {};
  endless.self = endless;
  const issues = ["a", [null], [{ code: 1 }], [{ path: [{ index: "a" }] }], [{ meta: endless }]];
  const ours = issues.map((it) => ({ "@type": OURS, layer: 3, issues: it }));
  for (const detail of [null, 5, {}, { "@type": 5 }, { "@type": OURS, value: "!" }, ...ours]) {
    const [issue] = fromStatus({ code: 5, message: "Gone", details: [detail] }).issues;
    assert.deepEqual([issue.code, issue.detail], ["not_found", "Gone"]);
  }
});

test("an older protovalidate names its rule a constraint", () => {
  const violations = [{ field_path: "a[0]", constraint_id: "required", field: null }];
  const details = [{ "@type": "type.googleapis.com/buf.validate.Violations", violations }];
  const [issue] = fromStatus({ code: 3, details }).issues;
  assert.deepEqual([issue.code, issue.pointer], ["field_missing", "/a/0"]);
});
