// The envelope and its issues.

/** @typedef {"http" | "contract" | "domain"} Layer */
/** @typedef {Record<Layer, string>} Codes An API's codes, from `tonic-issues codes typescript`. */
/** @typedef {(string | number)[]} Path */
/** @typedef {Record<string, unknown>} Meta */

/**
 * @template {string} [Code=string]
 * @template [M=Meta]
 * @typedef {object} Issue
 * @property {Code} code A stable name to branch on.
 * @property {string} detail Text for people. It may be reworded or translated.
 * @property {Path} path Where the fault is, starting at the request.
 * @property {string} pointer The path as a JSON pointer.
 * @property {M} meta Facts about the fault, such as a bound.
 */

/**
 * An issue of a layer. Where the codes come with types for their meta, narrowing the code types it.
 * @template {Codes} C
 * @template {Layer} L
 * @typedef {"meta" extends keyof C
 *   ? { [K in C[L]]: Issue<K, MetaOf<NonNullable<C["meta"]>, L, K> & Meta> }[C[L]]
 *   : Issue<C[L]>} IssueOf
 */
/**
 * @template All, L, Code
 * @typedef {L extends keyof All ? (Code extends keyof All[L] ? All[L][Code] : Meta) : Meta} MetaOf
 */

/**
 * Why a call failed: one layer, and at least one issue. `omitted` counts those that were left out.
 * @template {Codes} [C=Codes]
 * @typedef {{ [L in Layer]: {
 *   layer: L, issues: [IssueOf<C, L>, ...IssueOf<C, L>[]], omitted?: number
 * } }[Layer]} Envelope
 */

/** @type {Layer[]} */
export const LAYERS = ["http", "contract", "domain"];

/** @type {(code: string, detail: string, path?: Path, meta?: Meta) => Issue} */
export function issue(code, detail, path = [], meta = {}) {
  const steps = path.map((step) => `/${String(step).replaceAll("~", "~0").replaceAll("/", "~1")}`);
  return { code, detail, path, pointer: steps.join(""), meta };
}

/**
 * Throws if there is no layer or no issue.
 * @type {(layer: Layer | undefined, issues: Issue[], omitted?: number) => Envelope}
 */
export function envelope(layer, [first, ...others], omitted = 0) {
  if (!layer || !first) throw new TypeError("not an envelope");
  return { layer, issues: [first, ...others], ...(omitted > 0 && { omitted }) };
}

/**
 * The issues by the name of their field, such as `invoice.lines.1.quantity`. Those about the call
 * as a whole are under `""`. The result has no prototype, so `__proto__` is only a key.
 * @template {Codes} C
 * @param {Envelope<C>} envelope
 * @returns {Record<string, [Issue<C[Layer]>, ...Issue<C[Layer]>[]]>}
 */
export function fieldErrors(envelope) {
  const fields = Object.create(null);
  for (const each of envelope.issues) {
    const name = each.path.join(".");
    fields[name] ??= [];
    fields[name].push(each);
  }
  return fields;
}
