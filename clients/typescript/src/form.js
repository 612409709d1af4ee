// Puts each issue where a form can show it.

import { pathOfName } from "./field-path.js";

/** @import { Codes, Envelope, Issue, Layer, Path } from "./envelope.js" */

/**
 * The names of the inputs that can show a message, or a `<form>` element.
 * @typedef {Iterable<string | object>} Inputs
 */
/**
 * What to show in one place.
 * @template {string} [Code=string]
 * @typedef {{ message: string, issues: Issue<Code>[] }} FormError
 */

/** Named elements beside which nobody would look for a message. */
const UNSEEN = ["hidden", "submit", "reset", "button", "image", "fieldset", "output"];

/**
 * Puts each issue on the nearest input, or else on the form. `fields` has only names out of
 * `inputs`, spelled as they are there, so no issue lands where nothing shows or clears it.
 * @template {Codes} C
 * @param {Envelope<C>} envelope
 * @param {Inputs | null | undefined} inputs
 * @param {{ prefix?: string }} [options] The start of the paths that the names leave out, such as
 *   the route's `body` field.
 * @returns {{ fields: Record<string, FormError<C[Layer]>>, form: FormError<C[Layer]> | undefined }}
 */
export function formErrors(envelope, inputs, { prefix = "" } = {}) {
  const start = pathOfName(prefix);
  const names = new Map(namesOf(inputs).map((it) => [[...start, ...pathOfName(it)].join("."), it]));
  const fields = Object.create(null);
  let form;
  for (const issue of envelope.issues) {
    const { name, rest } = nearest(issue, names, start);
    // The path of an http issue may be a URL's.
    const label = rest.length && envelope.layer !== "http" ? `${rest.join(".")}: ` : "";
    if (name === undefined) form = added(form, issue, label + issue.detail);
    else fields[name] = added(fields[name], issue, label + issue.detail);
  }
  return { fields, form };
}

/** @type {(inputs: Inputs | null | undefined) => string[]} */
function namesOf(inputs) {
  /** @type {(input: any) => string | undefined} */
  const nameOf = (it) => (it.disabled || UNSEEN.includes(it.type) ? undefined : it.name);
  return Array.from(inputs ?? []).flatMap((it) => (typeof it === "string" ? it : nameOf(it)) || []);
}

/**
 * The input at the path, or of a field that the rule is about, or around the path. `rest` is the
 * part of the path that the place does not tell.
 * @type {(issue: Issue, names: Map<string, string>, start: Path) => { name?: string, rest: Path }}
 */
function nearest({ path, meta }, names, start) {
  const about = Array.isArray(meta?.fields) ? meta.fields.map((field) => [...path, field]) : [];
  for (const each of [path, ...about]) {
    const name = names.get(each.join("."));
    if (name !== undefined) return { name, rest: [] };
  }
  for (let length = path.length - 1; length > 0; length--) {
    const name = names.get(path.slice(0, length).join("."));
    if (name !== undefined) return { name, rest: path.slice(length) };
  }
  return { rest: start.every((step, at) => step === path[at]) ? path.slice(start.length) : path };
}

/** @type {(error: FormError<any> | undefined, issue: Issue, text: string) => FormError<any>} */
function added(error, issue, text) {
  if (!error) return { message: text, issues: [issue] };
  error.message += /\p{Sentence_Terminal}$/u.test(error.message) ? ` ${text}` : `. ${text}`;
  error.issues.push(issue);
  return error;
}
