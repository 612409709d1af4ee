// Runs connect_page.mjs in Chromium, and prints how each call ended, for each codec.
// Usage: node connect_chromium.mjs PAGE_URL API_URL DESCRIPTOR_SET
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { chromium } from "playwright-core";

const [pageUrl, baseUrl, setFile] = process.argv.slice(2);
const set = [...readFileSync(setFile)];
const entry = fileURLToPath(new URL("connect_page.mjs", import.meta.url));
const [script] = buildSync({ entryPoints: [entry], bundle: true, write: false }).outputFiles;

// No request is routed through Playwright, which would then answer the preflights itself.
const browser = await chromium.launch({ executablePath: "/usr/bin/chromium" });
const page = await browser.newPage();
await page.goto(pageUrl);
await page.evaluate(script.text);

const gets = new Set();
page.on("request", (request) => {
  const [, method] = request.url().match(/Billing\/(\w+)/) ?? [];
  if (method && request.method() === "GET") gets.add(method);
});
const ends = {};
for (const codec of ["json", "binary"]) {
  gets.clear();
  const found = await page.evaluate((it) => globalThis.callBilling(it), { baseUrl, set, codec });
  ends[codec] = { ...found, gets: [...gets] };
}
await browser.close();
console.log(JSON.stringify(ends));
