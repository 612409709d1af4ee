import assert from "node:assert/strict";
import { test } from "node:test";
import { formErrors, serverSchema } from "tonic-issues";

const at = (path, detail = "No", meta = {}) => ({ code: "value_invalid", detail, path, meta });
const contract = (...issues) => ({ layer: "contract", issues });
function shown(...given) {
  const { fields, form } = formErrors(...given);
  const places = [...Object.entries(fields), ...(form ? [["(form)", form]] : [])];
  assert.equal(places.flatMap(([, it]) => it.issues).length, given[0].issues.length);
  return places.map(([name, it]) => `${name} = ${it.message}`);
}

test("a name keeps its spelling", () => {
  for (const name of ["a.0.b", "a[0].b", "a[0][b]", 'a[0]["b"]', "a.0.b[]"]) {
    assert.deepEqual(shown(contract(at(["a", 0, "b"])), ["a.1.b", name]), [`${name} = No`]);
  }
});

test("an issue with no input goes to one around it, or to the form", () => {
  const envelope = contract(at(["tags", 2]), at(["items"]), at([], "Never!"), at([]));
  assert.deepEqual(shown(envelope, ["tags", "items.0.sku", ""]), [
    "tags = 2: No",
    "(form) = items: No. Never! No",
  ]);
  assert.deepEqual(shown(contract(at(["a"])), null), ["(form) = a: No"]);
});

test("a rule on a message goes to an input that it reads", () => {
  const envelope = contract(at(["stay"], "No", { fields: ["first", "last"] }));
  assert.deepEqual(shown(envelope, ["stay.last", "first"]), ["stay.last = No"]);
  assert.deepEqual(shown(envelope, ["first"]), ["(form) = stay: No"]);
});

test("a prefix is dropped, and a path outside it is no input's", () => {
  const envelope = contract(at(["book", "id"]), at(["id"], "Bad"), at(["book", "x"]), at(["book"]));
  assert.deepEqual(shown(envelope, ["id"], { prefix: "book" }), [
    "id = No",
    "(form) = id: Bad. x: No. No",
  ]);
});

test("hidden and disabled elements get no issue", () => {
  const elements = [{ name: "a", type: "hidden" }, { name: "b", disabled: true }, { name: "c" }];
  assert.deepEqual(shown(contract(at(["a"]), at(["b"]), at(["c"])), elements), [
    "c = No",
    "(form) = a: No. b: No",
  ]);
});

test("__proto__ is only a name", () => {
  assert.deepEqual(shown(contract(at(["__proto__"]), at(["constructor"])), ["__proto__"]), [
    "__proto__ = No",
    "(form) = constructor: No",
  ]);
});

const validator = (send) =>
  serverSchema({ send, inputs: () => ["a[0].b", "v1"] })["~standard"].validate;
const refusal = () => Response.json(contract(at(["a", 0, "b"]), at(["c"])), { status: 400 });
const REFUSED = { issues: [{ message: "No", path: ["a", 0, "b"] }, { message: "c: No" }] };

test("a 204 from any client is valid", async () => {
  const response = new Response(null, { status: 204 });
  for (const answer of [response, { response }, { raw: response }]) {
    assert.deepEqual(await validator(() => answer)(1), { value: 1 });
  }
  assert.deepEqual(await validator(refusal)(1), REFUSED);
});

test("a missing option is named at once", () => {
  assert.throws(() => serverSchema({ send: refusal }), /needs send and inputs/);
});

test("a failure that is no verdict is an issue of the form", async () => {
  const missing = { layer: "http", issues: [at(["v1", "orders"], "Not Found")] };
  for (const [send, message] of [
    [() => Promise.reject(new TypeError("fetch failed")), "The server could not be reached"],
    [() => new Response("", { status: 401 }), "Unauthorized"],
    [() => Response.json(missing, { status: 404 }), "Not Found"],
    [() => new Response("<html>", { status: 502 }), "Bad Gateway"],
    [() => new Response("<html>"), "The answer is not that of a validate route"],
    [() => undefined, "No answer could be read"],
  ]) {
    assert.deepEqual(await validator(send)(1), { issues: [{ message }] });
  }
});

test("a stale answer is dropped, whenever it comes", async () => {
  for (const isLate of [false, true]) {
    const calls = [];
    const validate = validator(
      (_, signal) => new Promise((answer) => calls.push({ signal, answer })),
    );
    const results = Promise.all([validate("old"), validate("new")]);
    assert.deepEqual(
      calls.map(({ signal }) => signal.aborted),
      [true, false],
    );
    if (!isLate) calls[0].answer({ status: 204 });
    await new Promise(setImmediate);
    calls[1].answer(refusal());
    assert.deepEqual(await results, [REFUSED, REFUSED]);
  }
});
