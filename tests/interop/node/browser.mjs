// Drives a page in Chromium.
import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { chromium } from "playwright-core";

/** A page that has the server's origin, and one script. */
export async function openPage(url, script) {
  const browser = await chromium.launch({ executablePath: "/usr/bin/chromium" });
  const page = await browser.newPage();
  const body = `<!doctype html><meta charset="utf-8"><style>label { display: block }</style>
    <main></main><script type="module" src="/script.js"></script>`;
  await page.route(`${url}/`, (route) => route.fulfill({ body, contentType: "text/html" }));
  await page.route(`${url}/script.js`, (route) => route.fulfill({ path: script }));
  await page.goto(url);
  return { browser, page };
}

/** Waits until `read` gives the value, and fails with the difference if it never does. */
export async function eventually(read, expected) {
  const deadline = Date.now() + 20_000;
  while (Date.now() < deadline && !isDeepStrictEqual(await read(), expected)) await setTimeout(20);
  assert.deepEqual(await read(), expected);
}
