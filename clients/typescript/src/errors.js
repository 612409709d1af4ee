// Finds the envelope in whatever a client throws or returns.

import { forStatus } from "./codes.js";
import { fromDocument } from "./document.js";
import { envelope, issue } from "./envelope.js";
import { EnvelopeError } from "./envelope-error.js";
import { fromGrpcError } from "./grpc-error.js";
import { attempt } from "./protobuf.js";
import { fromTrailer } from "./status.js";
import { unanswered } from "./unanswered.js";

/** @import { Codes, Envelope } from "./envelope.js" */

/** Where clients keep an answer, its body or an earlier error. */
const WRAPPERS = ["error", "data", "body", "response", "cause"];
/** Getters can make new objects without end. */
const MAX_PARTS = 64;

/**
 * The envelope of any client's error or failed result, or of a body, parsed or not. It never
 * throws. With no envelope it goes by the HTTP status, and with no status either it gives
 * `client_closed_request`, whose `meta.cause` says why. For an unread body, use `readEnvelope`.
 * @template {Codes} [C=Codes]
 * @param {unknown} error
 * @returns {Envelope<C>}
 */
export function fromError(error) {
  const parts = partsOf(error);
  return /** @type {Envelope<C>} */ (
    sent(parts, statusOf(parts)) ?? inHeaders(parts) ?? inferred(parts)
  );
}

/**
 * As `fromError`, and it also reads a body that is still unread: that of a `fetch` response, or of
 * an error that holds one. It never throws.
 * @template {Codes} [C=Codes]
 * @param {unknown} source
 * @returns {Promise<Envelope<C>>}
 */
export async function readEnvelope(source) {
  const parts = partsOf(source);
  const status = statusOf(parts);
  const found = sent(parts, status) ?? sent(partsOf(await unread(parts)), status);
  return /** @type {Envelope<C>} */ (found ?? inHeaders(parts) ?? inferred(parts));
}

/**
 * The value and all that it wraps, outermost first, with JSON parsed.
 * @type {(value: unknown) => any[]}
 */
function partsOf(value) {
  /** @type {any[]} */
  const parts = [];
  const add = (/** @type {any} */ it) => {
    const isBytes = it instanceof ArrayBuffer || ArrayBuffer.isView(it);
    const text = isBytes ? new TextDecoder().decode(it) : it;
    const part = typeof text === "string" ? JSON.parse(text) : it;
    if (part && typeof part === "object" && !parts.includes(part)) parts.push(part);
  };
  attempt(() => add(value));
  for (let at = 0; at < Math.min(parts.length, MAX_PARTS); at++) {
    for (const key of WRAPPERS) attempt(() => add(parts[at][key]));
  }
  return parts;
}

/**
 * @template T
 * @param {any[]} parts
 * @param {(part: any) => T | undefined} read
 * @returns {T | undefined}
 */
function first(parts, read) {
  for (const part of parts) {
    const found = attempt(() => read(part));
    if (found !== undefined) return found;
  }
  return undefined;
}

/** @type {(parts: any[], status: number | undefined) => Envelope | undefined} */
const sent = (parts, status) =>
  first(parts, (it) => (it instanceof EnvelopeError ? it.envelope : fromDocument(it, status)));

/**
 * Envoy's transcoder and a unary Connect call give the trailer as a header of the response.
 * @type {(parts: any[]) => Envelope | undefined}
 */
const inHeaders = (parts) => first(parts, ({ headers }) => fromTrailer(headers));

/** @type {(parts: any[]) => number | undefined} */
const statusOf = (parts) =>
  first(parts, ({ status, statusCode, code }) => {
    // In Google's format, `status` is the gRPC code's name.
    const number = typeof status === "string" ? code : (status ?? statusCode);
    return Number.isInteger(number) && number >= 300 && number < 1000 ? number : undefined;
  });

/** @type {(parts: any[]) => Envelope} */
function inferred(parts) {
  // An error that holds a 2xx is about reading it, but a response itself is an unusable answer.
  const own = attempt(() => typeof parts[0].text === "function" && parts[0].status);
  const status = own || statusOf(parts);
  if (Number.isInteger(status)) return envelope("http", [issue(...forStatus(status))]);
  return first(parts, fromGrpcError) ?? unanswered(parts);
}

/**
 * The text of the first response, blob or stream that can still be read.
 * @type {(parts: any[]) => Promise<string | undefined>}
 */
async function unread(parts) {
  for (const part of parts) {
    try {
      if (typeof part.text === "function") return await part.text();
      if (part.getReader || part[Symbol.asyncIterator]) return await new Response(part).text();
    } catch {
      // It was read before, or is cut off.
    }
  }
  return undefined;
}
