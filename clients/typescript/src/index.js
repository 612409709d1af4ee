/** @typedef {import("./envelope.js").Codes} Codes */
/** @typedef {import("./envelope.js").Layer} Layer */
/**
 * @template {Codes} [C=Codes]
 * @typedef {import("./envelope.js").Envelope<C>} Envelope
 */
/**
 * @template {string} [Code=string]
 * @typedef {import("./envelope.js").Issue<Code>} Issue
 */

export { fieldErrors } from "./envelope.js";
export { fromError } from "./errors.js";
export { toJson } from "./json.js";
export { readEnvelope } from "./response.js";
export { EnvelopeError, readStream } from "./stream.js";
