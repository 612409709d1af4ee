// Usage: node event_source.mjs URL BUNDLED_PACKAGE
import assert from "node:assert/strict";
import { openPage } from "./browser.mjs";

const { browser, page } = await openPage(...process.argv.slice(2));
const outcomes = await page.evaluate(async () => {
  const { fromError, readStream } = await import("/script.js");
  const listen = (path) =>
    new Promise((resolve) => {
      const source = new EventSource(path);
      source.onerror = (event) => {
        source.close();
        resolve(event);
      };
    });
  const refused = await fetch("/v1/reports?no=1", { headers: { accept: "text/event-stream" } });
  const errors = [
    await listen("/v1/reports?id=sold-out"),
    await listen("/v1/reports?no=1"),
    await readStream(refused)
      .next()
      .catch((error) => error),
  ];
  return errors.map((error) => fromError(error).issues.map(({ code, meta }) => [code, meta.cause]));
});
assert.deepEqual(outcomes, [
  [["conflict", undefined]],
  [["client_closed_request", "event_source"]],
  [["field_unknown", undefined]],
]);
await browser.close();
