import assert from "node:assert/strict";
import { test } from "node:test";
import { createFormControl } from "react-hook-form";
import { fieldErrors } from "tonic-issues";

const at = (...paths) => ({
  layer: "contract",
  issues: paths.map((path, count) => ({ code: "value_invalid", detail: `No ${count}`, path })),
});

test("react-hook-form finds each issue at its field", () => {
  const form = createFormControl({ defaultValues: { invoice: { lines: [{}, {}] } } });
  const names = ["invoice.number", "invoice.lines.0.quantity", "invoice.lines.1.quantity"];
  for (const name of names) form.register(name);

  const envelope = at(
    ["invoice", "number"],
    ["invoice", "lines", 1, "quantity"],
    ["labels", "__proto__"],
  );
  for (const [name, [issue]] of Object.entries(fieldErrors(envelope))) {
    form.setError(name, { type: issue.code, message: issue.detail });
  }
  const shown = names.map((name) => form.getFieldState(name).error?.message);
  assert.deepEqual(shown, ["No 0", undefined, "No 1"]);
  assert.equal({}.message, undefined);
});

test("a map key is only a key", () => {
  const fields = fieldErrors(at(["__proto__"], ["__proto__"], ["constructor"], []));
  const counts = Object.entries(fields).map(([name, issues]) => [name, issues.length]);
  assert.deepEqual(counts, [
    ["__proto__", 2],
    ["constructor", 1],
    ["", 1],
  ]);
  assert.equal(fields.toString, undefined);
});
