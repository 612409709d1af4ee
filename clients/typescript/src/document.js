// The envelope in the JSON of a REST answer.

import { envelope, issue, LAYERS } from "./envelope.js";
import { fromFlat } from "./flat.js";
import { ENVELOPE_TYPE, step } from "./status.js";

/** @import { Envelope, Issue } from "./envelope.js" */

/**
 * Finds the envelope in any error format. Throws if there is none.
 * @type {(document: any, status?: number) => Envelope}
 */
export function fromDocument(document, status) {
  const body = document.error ?? document;
  if (document.success === false) return fromFlat(body, status);
  if (body.success === false) return fromFlat(body.error, status);
  const isOurs = (/** @type {any} */ detail) => detail["@type"]?.endsWith(`/${ENVELOPE_TYPE}`);
  const { layer, issues, omitted } = body.issues ? body : body.details.find(isOurs);
  const known = LAYERS.find((name) => layer === name || layer === `LAYER_${name.toUpperCase()}`);
  return envelope(known, issues.map(read), Number.isInteger(omitted) ? omitted : 0);
}

/** @type {(sent: any) => Issue} */
function read({ code, detail, path = [], meta = {} }) {
  const steps = path.map((/** @type {any} */ it) => (typeof it === "object" ? step(it) : it));
  const isSound =
    [code, detail].every((text) => typeof text === "string") &&
    steps.every((/** @type {unknown} */ it) => typeof it === "string" || Number.isInteger(it)) &&
    Object.getPrototypeOf(meta) === Object.prototype;
  if (!isSound) throw new TypeError("not an issue");
  return issue(code, detail, steps, meta);
}
