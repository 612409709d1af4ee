// The invoice form. It checks nothing itself: every message comes from the server's envelope.

import { formErrors, fromError, readEnvelope, serverSchema } from "tonic-issues";
import { showAnswer } from "./answer.js";
import { announce, banner, mark, unmark } from "./marks.js";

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
const lines = byId("lines");
const language = () => input("language").value;
const schema = serverSchema({
  send: (request, signal) => post("/validate/api/v1/invoices", request, signal),
  inputs: () => form,
});
/**
 * The inputs that the user has left since the last submit. Only these are marked by a check.
 * @type {Set<HTMLInputElement>}
 */
const left = new Set();
/** Those that show what a submit said of their present value. A check knows no business rules. */
const refused = new Set();
let [latest, isMovingFocus, hasCheckFailed] = [0, false, false];

form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit(true);
});
form.addEventListener("input", ({ target }) => refused.delete(target));
form.addEventListener("focusout", ({ target }) => {
  if (isMovingFocus || !(target instanceof HTMLInputElement) || refused.has(target)) return;
  left.add(target);
  check();
});
// A message that appeared between the press and the release would push the button away.
form.addEventListener("mousedown", (event) => {
  if (event.target instanceof HTMLButtonElement) event.preventDefault();
});
input("language").addEventListener("change", () => {
  if (document.body.dataset.layer) submit(false);
  else if (left.size) check();
});
byId("add").addEventListener("click", () => addLine([])[0].focus());
for (const button of byId("examples").querySelectorAll("button")) {
  button.addEventListener("click", () => {
    fill(EXAMPLES[button.value]);
    submit(true);
  });
}
fill(GOOD);

/** @type {(path: string, request: unknown, signal?: AbortSignal) => Promise<Response>} */
function post(path, request, signal) {
  const headers = {
    "accept-language": language(),
    authorization: `Bearer ${encodeURIComponent(input("token").value)}`,
    "content-type": "application/json",
  };
  return fetch(path, { method: "POST", headers, body: JSON.stringify(request), signal });
}

/** Asks the validate route, which stores nothing. */
async function check() {
  const turn = latest;
  form.setAttribute("aria-busy", "true");
  const { issues = [] } = await schema["~standard"].validate({ invoice: invoice() });
  form.removeAttribute("aria-busy");
  if (turn !== latest) return;
  for (const field of left) {
    unmark(field);
    const issue = issues.find(({ path }) => path?.join(".") === field.name);
    if (issue) mark(field, issue.message, language(), "contract");
  }
  const general = issues.find(({ path }) => !path);
  if (general || hasCheckFailed) announce(general?.message, language(), "http");
  hasCheckFailed = Boolean(general);
}

/** @param {boolean} movesFocus */
async function submit(movesFocus) {
  const turn = ++latest;
  let envelope;
  try {
    const response = await post("/api/v1/invoices", { invoice: invoice() });
    envelope = response.ok ? undefined : await readEnvelope(response);
    const answer = envelope ?? (await response.json());
    if (turn !== latest) return;
    clear();
    showAnswer(response.status, answer);
    if (!envelope) announce(`Invoice ${answer.number} is created.`);
  } catch (error) {
    if (turn !== latest) return;
    clear();
    envelope = fromError(error);
  }
  if (envelope) show(envelope);
  const first = /** @type {HTMLElement | null} */ (form.querySelector("[aria-invalid]"));
  isMovingFocus = true;
  if (movesFocus) (first ?? banner).focus();
  isMovingFocus = false;
}

/**
 * An input's name is its field's path, so each issue finds its place.
 * @param {import("tonic-issues").Envelope} envelope
 */
function show(envelope) {
  document.body.dataset.layer = envelope.layer;
  const errors = formErrors(envelope, form);
  for (const [name, { message }] of Object.entries(errors.fields)) {
    mark(input(name), message, language(), envelope.layer);
    refused.add(input(name));
  }
  announce(errors.form?.message, language(), envelope.layer);
}

function clear() {
  delete document.body.dataset.layer;
  for (const field of form.querySelectorAll("[aria-invalid]")) unmark(field);
  left.clear();
  refused.clear();
  hasCheckFailed = false;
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
    // A check that is under way has the old numbers.
    if (left.size) check();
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
