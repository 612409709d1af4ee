// The envelope in a REST answer.

import { forStatus } from "./codes.js";
import { envelope, issue, LAYERS } from "./envelope.js";
import { ENVELOPE_TYPE, step } from "./status.js";

/** @import { Codes, Envelope, Issue } from "./envelope.js" */

/**
 * The envelope of a failed `fetch`. It never throws: an answer with none, such as a proxy's HTML
 * page, gets the http code of its status.
 * @template {Codes} [C=Codes]
 * @param {{ status: number, text(): Promise<string> }} response
 * @returns {Promise<Envelope<C>>}
 */
export async function readEnvelope(response) {
  let found;
  try {
    found = fromDocument(JSON.parse(await response.text()));
  } catch {
    found = envelope("http", [issue(...forStatus(response?.status))]);
  }
  return /** @type {Envelope<C>} */ (found);
}

/**
 * Finds the envelope in any error format that has it. Throws if there is none.
 * @type {(document: any) => Envelope}
 */
export function fromDocument(document) {
  const body = document.error ?? document;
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
