import assert from "node:assert/strict";
import { test } from "node:test";
import { fromError, readEnvelope } from "tonic-issues";

const BODY = '{"layer":"domain","issues":[{"code":"unique","detail":"Taken","path":["a"]}]}';
const brief = ({ layer, issues }) =>
  issues.map((it) => `${layer} ${it.code} ${it.meta.cause ?? it.pointer}`.trim()).join();

test("a body is read as text, as bytes, parsed or wrapped", async () => {
  const bytes = new TextEncoder().encode(BODY);
  const wrapped = new Error("saving failed", { cause: { response: { data: BODY } } });
  for (const body of [BODY, bytes, bytes.buffer, JSON.parse(BODY), `{"error":${BODY}}`, wrapped]) {
    assert.equal(brief(fromError(body)), "domain unique /a");
    assert.equal(brief(await readEnvelope(body)), "domain unique /a");
  }
});

test("only readEnvelope reads an unread body", async () => {
  const error = Object.assign(new Error("no"), { response: new Response(BODY, { status: 422 }) });
  assert.equal(brief(fromError(error)), "http unprocessable_entity");
  assert.equal(brief(await readEnvelope(error)), "domain unique /a");
  assert.equal(brief(await readEnvelope(error)), "http unprocessable_entity");
  assert.equal(
    brief(await readEnvelope({ response: { data: new Blob([BODY]) } })),
    "domain unique /a",
  );
});

test("the flat format gives what it has", () => {
  const flat = (code, status, details) =>
    brief(fromError({ status, body: { success: false, error: { code, message: "No", details } } }));
  const details = ["a.1.b", ""].map((field) => ({ field, message: "No" }));
  assert.equal(
    flat("VALIDATION_ERROR", 400, details),
    "contract value_invalid /a/1/b,contract value_invalid",
  );
  assert.equal(flat("RATE_LIMIT", 429), "http too_many_requests");
  assert.equal(flat("INTERNAL_ERROR", 500), "http internal_server_error");
  assert.equal(flat("SOLD_OUT", 422), "domain sold_out");
  assert.equal(flat("INSUFFICIENT_FUNDS", 402), "http insufficient_funds");
  assert.equal(flat(7, 409), "http conflict");
});

test("another server's body gives its status", () => {
  assert.equal(brief(fromError({ title: "No", status: 403 })), "http forbidden");
  assert.equal(brief(fromError({ error: { code: 404, status: "NOT_FOUND" } })), "http not_found");
  assert.equal(brief(fromError({ code: 5, message: "No", details: [] })), "http not_found");
});

// The domain issue `sold_out`, encoded.
const TRAILER = "CAMSCgoIc29sZF9vdXQ";

test("a response's header counts after its body, and before its status", async () => {
  const answer = (body, value) =>
    new Response(body, { status: 400, headers: { "tonic-issues-bin": value } });
  assert.equal(brief(await readEnvelope(answer(BODY, TRAILER))), "domain unique /a");
  assert.equal(brief(await readEnvelope(answer('{"code":9}', TRAILER))), "domain sold_out");
  assert.equal(brief(fromError({ response: answer("", `${TRAILER}, AAAA`) })), "domain sold_out");
  assert.equal(brief(await readEnvelope(answer("", "%%%"))), "http bad_request");
});

test("a value that is not base64 does not hide the other key", () => {
  const read = (details, trailer) => {
    const metadata = { "grpc-status-details-bin": details, "tonic-issues-bin": trailer };
    return brief(fromError({ code: 5, message: "No", metadata }));
  };
  assert.equal(read("%%%", TRAILER), "domain sold_out");
  assert.equal(read("", "%%%"), "http not_found");
});

test("what cannot be read is no server error", async () => {
  const circle = {};
  circle.cause = circle;
  const endless = () =>
    new Proxy({}, { get: (_, key) => (key === "cause" ? endless() : undefined) });
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const unknown = [
    undefined,
    null,
    5,
    "<html>",
    "",
    {},
    { code: "ENOENT" },
    { data: "{" },
    { status: 1 },
  ];
  const causes = {
    unknown: [
      ...unknown,
      circle,
      endless(),
      revoked.proxy,
      new TypeError("x.fetch is not a function"),
      new DOMException("", "SyntaxError"),
    ],
    network: [new TypeError("Failed to fetch"), new TypeError("Load failed"), Response.error()],
    aborted: [AbortSignal.abort().reason],
    timeout: [new DOMException("", "TimeoutError")],
    event_source: [new Event("error")],
  };
  for (const [cause, errors] of Object.entries(causes)) {
    for (const error of errors) {
      assert.equal(brief(fromError(error)), `http client_closed_request ${cause}`);
      assert.equal(brief(await readEnvelope(error)), `http client_closed_request ${cause}`);
    }
  }
});

test("gRPC's UNKNOWN and INTERNAL are server errors", () => {
  for (const code of [2, 13, "INTERNAL"]) {
    assert.equal(brief(fromError({ code, details: "No" })), "http internal_server_error");
  }
});
