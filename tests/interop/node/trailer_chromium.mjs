// Runs trailer_page.mjs in Chromium, and prints how its calls ended.
// Usage: node trailer_chromium.mjs PAGE_URL API_URL DESCRIPTOR_SET CALLS HEADERS
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { chromium } from "playwright-core";

const [pageUrl, baseUrl, setFile] = process.argv.slice(2);
const [calls, headers] = process.argv.slice(5).map((text) => JSON.parse(text));
const set = [...readFileSync(setFile)];
const entry = fileURLToPath(new URL("trailer_page.mjs", import.meta.url));
const [script] = buildSync({ entryPoints: [entry], bundle: true, write: false }).outputFiles;

// No request is routed through Playwright, which would then answer the preflights itself.
const browser = await chromium.launch({ executablePath: "/usr/bin/chromium" });
const page = await browser.newPage();
await page.goto(pageUrl);
await page.evaluate(script.text);
const job = { baseUrl, set, calls, headers };
const ends = await page.evaluate((job) => globalThis.callLibrary(job), job);
await browser.close();
console.log(JSON.stringify(ends));
