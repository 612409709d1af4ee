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

export { fromStatus } from "./embedded.js";
export { fieldErrors } from "./envelope.js";
export { EnvelopeError } from "./envelope-error.js";
export { fromError, readEnvelope } from "./errors.js";
export { formErrors } from "./form.js";
export { toJson } from "./json.js";
export { serverSchema } from "./schema.js";
export { readStream } from "./stream.js";
