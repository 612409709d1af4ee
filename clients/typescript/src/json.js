// JSON exactly as the server writes it.

/** @import { Envelope } from "./envelope.js" */

/** Past this, a double no longer tells neighbouring integers apart. */
const MAX_EXACT = 2 ** 53;

/**
 * The bytes that a REST caller gets. `JSON.stringify` gives the same value, but may order keys and
 * spell numbers in another way.
 * @param {Envelope} envelope
 * @returns {string}
 */
export function toJson({ layer, issues, omitted }) {
  const written = issues.map(({ code, detail, path, pointer, meta }) => {
    const start = JSON.stringify({ code, detail, path, pointer }).slice(0, -1);
    return `${start},"meta":${write(meta)}}`;
  });
  const end = omitted ? `,"omitted":${omitted}` : "";
  return `{"layer":"${layer}","issues":[${written.join(",")}]${end}}`;
}

/** @type {(value: unknown) => string} */
export function write(value) {
  if (typeof value === "number") return number(value);
  if (Array.isArray(value)) return `[${value.map(write).join(",")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const members = Object.entries(value).sort(([a], [b]) => byCodePoint(a, b));
  return `{${members.map(([key, member]) => `${JSON.stringify(key)}:${write(member)}`).join(",")}}`;
}

/** @type {(value: number) => string} */
function number(value) {
  const size = Math.abs(value);
  if (size >= 1e16 || (size < 1e-5 && size > 0)) return value.toExponential();
  return size > MAX_EXACT ? `${value}.0` : String(value);
}

/** @type {(a: string, b: string) => number} */
function byCodePoint(a, b) {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}
