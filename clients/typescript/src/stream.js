// A server stream over REST, as lines, as an array or as server-sent events.

import { fromDocument } from "./document.js";
import { envelope, issue } from "./envelope.js";
import { EnvelopeError } from "./envelope-error.js";
import { readEnvelope } from "./errors.js";
import { split } from "./framing.js";
import { attempt } from "./protobuf.js";

/** @import { Envelope } from "./envelope.js" */

class WrongGuess extends TypeError {}

/**
 * The messages of a stream. If the call fails or the stream is cut off, it throws an
 * `EnvelopeError` after the messages that did arrive. Leaving the loop cancels the call.
 * @template [Message=unknown]
 * @param {Response} response
 * @param {{ bare?: boolean }} [options] Whether the server has `--streams bare`. By default the
 *   first line decides, which is wrong for a bare message that sets only a field named `result`.
 * @returns {AsyncGenerator<Message, void>}
 */
export async function* readStream(response, { bare } = {}) {
  if (!response.ok) throw new EnvelopeError(await readEnvelope(response));
  if (!response.body) return;
  try {
    const { form, texts } = await split(response, response.body);
    if (form === "lines") yield* ofLines(texts, bare);
    else yield* form === "array" ? ofArray(texts) : ofLines(texts, false);
  } catch (cause) {
    const isOwnDoing =
      cause instanceof Error && ["AbortError", "TimeoutError"].includes(cause.name);
    if (cause instanceof EnvelopeError || cause instanceof WrongGuess || isOwnDoing) throw cause;
    const broken = issue("bad_gateway", "The stream is cut off or damaged");
    throw new EnvelopeError(envelope("http", [broken]), { cause });
  }
}

/**
 * @param {AsyncIterable<string>} texts
 * @param {boolean | undefined} bare
 * @returns {AsyncGenerator<any, void>}
 */
async function* ofLines(texts, bare) {
  let isBare = bare;
  const mayBeMessage = () => isBare !== false;
  for await (const { document, isLast } of documents(texts, mayBeMessage)) {
    // A proxy can hide that the transfer was aborted, so a clean end proves nothing.
    if (isLast) throw new EnvelopeError(fromDocument(document));
    const isWrapped = hasOnly(document, "result");
    isBare ??= !isWrapped;
    if (isBare) yield document;
    else if (isWrapped) yield document.result;
    else if (bare === false) throw new Error("neither a result nor an error");
    else throw new WrongGuess("These messages are bare: call readStream with { bare: true }");
  }
}

/**
 * @param {AsyncIterable<string>} texts
 * @returns {AsyncGenerator<any, void>}
 */
async function* ofArray(texts) {
  for await (const { document } of documents(texts, () => true)) yield document;
}

/**
 * A message can have an `error` field with an envelope in it. Only what comes next tells it from a
 * failure, so it is held back. It has `isLast` if the stream then ends cleanly.
 * @param {AsyncIterable<string>} texts
 * @param {() => boolean} mayBeMessage
 * @returns {AsyncGenerator<{ document: any, isLast?: boolean }, void>}
 */
async function* documents(texts, mayBeMessage) {
  /** @type {{ document: unknown, failure: Envelope } | undefined} */
  let held;
  try {
    for await (const text of texts) {
      if (!text.trim()) continue;
      const earlier = held;
      held = undefined;
      if (earlier) yield { document: earlier.document };
      const document = JSON.parse(text);
      const failure = failureIn(document);
      if (!failure) yield { document };
      else if (mayBeMessage()) held = { document, failure };
      else throw new EnvelopeError(failure);
    }
  } catch (cause) {
    throw held ? new EnvelopeError(held.failure) : cause;
  }
  if (held) yield { document: held.document, isLast: true };
}

/** @type {(document: any) => Envelope | undefined} */
function failureIn(document) {
  const mayBeOne = hasOnly(document, "error") || document?.success === false;
  return mayBeOne ? attempt(() => fromDocument(document)) : undefined;
}

/** @type {(document: any, key: string) => boolean} */
const hasOnly = (document, key) =>
  document?.[key] !== undefined && Object.keys(document).length === 1;
