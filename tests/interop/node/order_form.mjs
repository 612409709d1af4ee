// Uses one of the forms of docs/forms.md in Chromium.
// Usage: node order_form.mjs URL BUNDLE live|on-submit explained|brief
import assert from "node:assert/strict";
import { eventually, openPage } from "./browser.mjs";

const [url, bundle, checks, details] = process.argv.slice(2);
const [isLive, isExplained] = [checks === "live", details === "explained"];
const { browser, page } = await openPage(url, bundle);
const [surprises, sent] = [[], []];
page.on("pageerror", (error) => surprises.push(error));
page.on("request", (it) => it.url() === `${url}/v1/orders` && sent.push(it.postDataJSON()));

const input = (name) => page.locator(`input[name$="${name}"]`);
const click = (name) => page.getByRole("button", { name }).click();
const shown = () =>
  page
    .locator("small:not(:empty), [role=alert]:not(:empty)")
    .evaluateAll((all) =>
      Object.fromEntries(
        all.map((it) => [
          it.closest("label")?.control.name.replace(/\[(\d+)]/, ".$1") ?? "form",
          it.textContent,
        ]),
      ),
    );
const expect = (explained, brief = explained) => eventually(shown, isExplained ? explained : brief);

if (isLive) {
  await input("email").fill("me@");
  await input("email").blur();
  await eventually(
    async () => (await shown()).email,
    isExplained ? "Must be an email address" : "Invalid value",
  );
  await input("email").fill("");
}

// A required oneof, a rule on the message and an empty list: none of them has an input of its own.
await input("gift").check();
await click("Order");
await expect(
  {
    card: "A gift needs a card",
    email: "One of these is required: email or phone",
    form: "items: Must have at least 1 item",
  },
  { form: "A gift needs a card. contact: Required. items: Too few items" },
);

await input("phone").fill("555 0100");
await input("card").fill("Enjoy");
await click("Add an item");
await click("Add an item");
await input("sku").first().fill("sold-out");
await click("Order");
await expect({ "items.1.sku": "Must be at least 3 characters" }, { "items.1.sku": "Too short" });
assert.equal(sent.length, isLive ? 0 : 2);

// Only the upstream knows this.
await input("sku").last().fill("tea");
await page.keyboard.press("Enter");
await expect({ "items.0.sku": "Sold out", form: "items: Nothing is left to send" });

await input("sku").first().fill("jam");
const failures = [
  [(route) => route.abort(), "The server could not be reached"],
  [(route) => route.fulfill({ status: 401 }), "Unauthorized"],
];
for (const [fail, form] of failures) {
  await page.route("**/v1/orders", fail);
  await page.keyboard.press("Enter");
  await expect({ form });
  await page.unroute("**/v1/orders");
}

await click("Order");
await page.getByRole("heading", { name: "Placed" }).waitFor();
const items = [{ sku: "jam" }, { sku: "tea" }];
assert.deepEqual(sent.at(-1), { phone: "555 0100", gift: true, card: "Enjoy", items });
assert.deepEqual([sent.length, surprises], [isLive ? 2 : 6, []]);
await browser.close();
