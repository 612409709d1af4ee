// Uses the billing example's invoice form in Chromium.
// Usage: node page.mjs URL [SCREENSHOT]. The README's picture is such a screenshot.
import assert from "node:assert/strict";
import { chromium } from "playwright-core";
import { eventually } from "./browser.mjs";

const [url, screenshot] = process.argv.slice(2);
const browser = await chromium.launch({ executablePath: "/usr/bin/chromium" });
const page = await browser.newPage({
  viewport: { width: 1200, height: 600 },
  deviceScaleFactor: 1.5,
});
const surprises = [];
page.on("pageerror", (error) => surprises.push(error));
page.on("request", (request) => request.url().startsWith(url) || surprises.push(request.url()));
await page.goto(url);

/** Each marked input, with the message that describes it. */
const marked = () =>
  page
    .locator("[aria-invalid=true]")
    .evaluateAll((inputs) =>
      inputs.map(
        (it) =>
          `${it.name}: ${document.getElementById(it.getAttribute("aria-describedby")).textContent}`,
      ),
    );

/** The status after an action, and what it marked. */
async function after(action) {
  await page.locator("#status").evaluate((status) => status.replaceChildren());
  await action();
  return [await page.locator("#status:not(:empty)").textContent(), ...(await marked())];
}
const example = (name) => () => page.getByRole("button", { name }).click();
const press =
  (...keys) =>
  async () => {
    for (const key of keys) await page.keyboard.press(key);
  };
const focused = () => page.evaluate(() => document.activeElement.name || document.activeElement.id);

// From the keyboard alone: the first example, and then a correction.
assert.deepEqual(await after(press("Tab", "Enter")), [
  "400 contract",
  "invoice.number: A value is required",
  "invoice.customerEmail: Must be an email address",
  "invoice.lines.1.quantity: Must be from 1 to 9999",
]);
assert.equal(await focused(), "invoice.number");
assert.equal(JSON.parse(await page.locator("#answer").textContent()).issues.length, 3);
if (screenshot) {
  await page.evaluate(() => document.activeElement.blur());
  await page.screenshot({ path: screenshot, fullPage: true });
  await page.getByRole("textbox", { name: "Number", exact: true }).focus();
}
const markup = "<img src=x onerror=alert(1)>";
await press("N", "o", "1", "Tab")();
await page.keyboard.type(markup);
assert.deepEqual((await after(press("Enter"))).slice(1, 2), [
  "invoice.customerEmail: Must be an email address",
]);
assert.ok((await page.locator("#answer").textContent()).includes(markup));

assert.deepEqual(await after(example("Break a business rule")), [
  "422 domain",
  "invoice.number: Must be at least 3 characters",
  "invoice.lines.0.unitCents: Must be greater than 0",
]);
const languages = await page.locator("option").evaluateAll((all) => all.map((it) => it.value));
const sentences = new Set();
for (const language of languages.slice(1)) {
  sentences.add((await after(() => page.getByLabel("Language").selectOption(language)))[1]);
}
assert.equal(sentences.size, 13);
assert.deepEqual(await after(() => page.getByLabel("Language").selectOption("sv")), [
  "422 domain",
  "invoice.number: Minst 3 tecken",
  "invoice.lines.0.unitCents: Måste vara större än 0",
]);
assert.deepEqual(await after(example("Use a bad token")), ["401 http"]);
assert.deepEqual(
  [await focused(), await page.locator("#banner").innerText()],
  ["banner", "Inloggning krävs"],
);

// A line's issues follow it when an earlier line is removed.
await page.getByLabel("Token").fill("clerk");
await page.getByRole("button", { name: "Add a line" }).click();
await page.keyboard.type("Lunch");
await page.getByRole("button", { name: "Remove line 1" }).click();
assert.deepEqual(await after(example("Create invoice")), [
  "400 contract",
  "invoice.lines.1.quantity: Måste vara minst 1 och högst 9999",
]);

await page.getByRole("button", { name: "Remove line 2" }).click();
await page.getByRole("textbox", { name: "Number", exact: true }).fill("<img src=x>");
assert.deepEqual(await after(press("Enter")), ["200 OK"]);
assert.equal(await page.locator("#banner").innerText(), "Invoice <img src=x> is created.");
assert.equal(await page.locator("img").count(), 0);

/** What is marked once the user has left an input, and its check is answered. */
async function leaving(name, text) {
  const field = page.locator(`[name="${name}"]`);
  await (text === undefined ? field.focus() : field.fill(text));
  await field.blur();
  await page.locator("form:not([aria-busy])").waitFor();
  return marked();
}

// The new line is faulty too, but only what the user has left is marked.
await page.reload();
const posts = [];
page.on("request", (request) => posts.push(new URL(request.url()).pathname));
await page.getByRole("button", { name: "Add a line" }).click();
const SHORT = "invoice.lines.2.description: Must be at least 2 characters";
assert.deepEqual(await leaving("invoice.lines.2.description", "x"), [SHORT]);
assert.deepEqual(await leaving("invoice.customerEmail", "me@"), [
  "invoice.customerEmail: Must be an email address",
  SHORT,
]);
assert.deepEqual(await leaving("invoice.customerEmail", "me@example.com"), [SHORT]);
await page.getByLabel("Language").selectOption("sv");
await eventually(marked, ["invoice.lines.2.description: Måste vara minst 2 tecken"]);
await page.getByLabel("Language").selectOption("en");
await page.getByRole("button", { name: "Remove line 3" }).click();
assert.deepEqual(await leaving("token", "guest"), []);
assert.equal(await page.locator("#banner").innerText(), "Unauthorized");
assert.deepEqual(await leaving("token", "clerk"), []);
assert.ok(await page.locator("#banner").isHidden());
assert.deepEqual([...new Set(posts)], ["/validate/api/v1/invoices"]);

// A check knows no business rules, so their marks stay until the value changes.
const [, number, price] = await after(example("Break a business rule"));
assert.deepEqual(await leaving("invoice.number"), [number, price]);
assert.deepEqual(await leaving("invoice.number", "INV-004"), [price]);

assert.deepEqual(surprises, []);
await browser.close();
