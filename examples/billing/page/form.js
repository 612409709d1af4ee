// The invoice form. It checks nothing itself: every message comes from the server's envelope.

import { fieldErrors, readEnvelope } from "tonic-issues";
import { showAnswer } from "./answer.js";

/** @typedef {{ number: string, email: string, token: string, lines: string[][] }} Example */

/** @type {Example} */
const GOOD = {
  number: "INV-003",
  email: "accounts@example.com",
  token: "clerk",
  lines: [
    ["Consulting", "3", "12000"],
    ["Travel", "1", "4500"],
  ],
};
/** @type {Record<string, Example>} */
const EXAMPLES = {
  contract: {
    ...GOOD,
    number: "",
    email: "accounts@",
    lines: [GOOD.lines[0], ["Travel", "0", "4500"]],
  },
  domain: { ...GOOD, number: "A1", lines: [["Consulting", "3", "0"], GOOD.lines[1]] },
  http: { ...GOOD, token: "guest" },
};

const form = document.forms[0];
const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const input = (/** @type {string} */ name) =>
  /** @type {HTMLInputElement} */ (form.elements.namedItem(name));
const [lines, banner] = [byId("lines"), byId("banner")];
let latest = 0;

form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit(true);
});
input("language").addEventListener("change", () => {
  if (document.body.dataset.layer) submit(false);
});
byId("add").addEventListener("click", () => addLine([])[0].focus());
for (const button of byId("examples").querySelectorAll("button")) {
  button.addEventListener("click", () => {
    fill(EXAMPLES[button.value]);
    submit(true);
  });
}
fill(GOOD);

/** @param {boolean} movesFocus */
async function submit(movesFocus) {
  const turn = ++latest;
  try {
    const response = await fetch("/api/v1/invoices", {
      method: "POST",
      headers: {
        "accept-language": input("language").value,
        authorization: `Bearer ${encodeURIComponent(input("token").value)}`,
        "content-type": "application/json",
      },
      body: JSON.stringify({ invoice: invoice() }),
    });
    const envelope = response.ok ? undefined : await readEnvelope(response);
    const answer = envelope ?? (await response.json());
    if (turn !== latest) return;
    clear();
    showAnswer(response.status, answer);
    if (envelope) mark(envelope);
    else announce(`Invoice ${answer.number} is created.`);
  } catch {
    clear();
    announce("The server cannot be reached.");
  }
  const first = /** @type {HTMLElement | null} */ (form.querySelector("[aria-invalid]"));
  if (movesFocus) (first ?? banner).focus();
}

/**
 * An input's name is its field's path, so each issue finds its place.
 * @param {import("tonic-issues").Envelope} envelope
 */
function mark(envelope) {
  document.body.dataset.layer = envelope.layer;
  for (const [name, issues] of Object.entries(fieldErrors(envelope))) {
    const [field, text] = [input(name), issues.map((issue) => issue.detail).join(". ")];
    if (!field) {
      announce(name ? `${name}: ${text}` : text, input("language").value);
      continue;
    }
    const message = Object.assign(document.createElement("small"), {
      id: `${name}-issues`,
      lang: input("language").value,
      dir: "auto",
      textContent: text,
    });
    // It is read out as the input's description, and must not be part of its label too.
    message.setAttribute("aria-hidden", "true");
    field.setAttribute("aria-invalid", "true");
    field.setAttribute("aria-describedby", message.id);
    field.after(message);
  }
}

/** @type {(text: string, language?: string) => void} */
function announce(text, language = "en") {
  Object.assign(banner, { hidden: false, lang: language });
  banner.append(`${text} `);
}

function clear() {
  delete document.body.dataset.layer;
  Object.assign(banner, { hidden: true, textContent: "" });
  for (const message of form.querySelectorAll("small")) message.remove();
  for (const field of form.querySelectorAll("[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
}

/** Numbers go as they were typed, which ProtoJSON allows. A blank input is left out. */
function invoice() {
  /** @type {(line: Element) => object} */
  const read = (line) =>
    Object.fromEntries(
      [...line.querySelectorAll("input")].map((it) => [it.dataset.field, it.value || undefined]),
    );
  return {
    number: input("invoice.number").value,
    customerEmail: input("invoice.customerEmail").value,
    lines: [...lines.children].map(read),
  };
}

/** @param {Example} example */
function fill({ number, email, token, lines: values }) {
  input("invoice.number").value = number;
  input("invoice.customerEmail").value = email;
  input("token").value = token;
  lines.replaceChildren();
  for (const line of values) addLine(line);
}

/** @type {(values: string[]) => HTMLInputElement[]} */
function addLine(values) {
  const template = /** @type {HTMLTemplateElement} */ (byId("line"));
  const line = lines.appendChild(document.importNode(template.content.children[0], true));
  const inputs = [...line.querySelectorAll("input")];
  for (const [at, value] of values.entries()) inputs[at].value = value;
  line.querySelector("button")?.addEventListener("click", () => {
    line.remove();
    numberLines();
    byId("add").focus();
  });
  numberLines();
  return inputs;
}

function numberLines() {
  for (const [at, line] of [...lines.children].entries()) {
    line.querySelector("legend")?.replaceChildren(`Line ${at + 1}`);
    line.querySelector("button")?.setAttribute("aria-label", `Remove line ${at + 1}`);
    for (const field of line.querySelectorAll("input"))
      field.name = `invoice.lines.${at}.${field.dataset.field}`;
  }
}
