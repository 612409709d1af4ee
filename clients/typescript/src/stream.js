// A server stream over REST, as NDJSON or as server-sent events.

import { envelope, issue } from "./envelope.js";
import { fromDocument, readEnvelope } from "./response.js";

/** @import { Envelope } from "./envelope.js" */

/** What `readStream` throws. */
export class EnvelopeError extends Error {
  /**
   * @param {Envelope} envelope
   * @param {{ cause?: unknown }} [options]
   */
  constructor(envelope, options) {
    super(envelope.issues[0].detail, options);
    this.name = "EnvelopeError";
    this.envelope = envelope;
  }
}

/**
 * The messages of a stream. If the call fails or the stream is cut off, it throws an
 * `EnvelopeError` after the messages that did arrive. Leaving the loop cancels the call.
 * @template [Message=unknown]
 * @param {Response} response
 * @returns {AsyncGenerator<Message, void>}
 */
export async function* readStream(response) {
  if (!response.ok) throw new EnvelopeError(await readEnvelope(response));
  if (!response.body) return;
  const isEvents = response.headers.get("content-type")?.startsWith("text/event-stream");
  try {
    for await (const text of isEvents ? events(lines(response.body)) : lines(response.body)) {
      if (!text.trim()) continue;
      const document = JSON.parse(text);
      if (!Object.hasOwn(document, "result")) throw new EnvelopeError(fromDocument(document));
      yield document.result;
    }
  } catch (cause) {
    const isOwnDoing =
      cause instanceof Error && ["AbortError", "TimeoutError"].includes(cause.name);
    if (cause instanceof EnvelopeError || isOwnDoing) throw cause;
    const broken = issue("bad_gateway", "The stream is cut off or damaged");
    throw new EnvelopeError(envelope("http", [broken]), { cause });
  }
}

/**
 * @param {ReadableStream<Uint8Array>} body
 * @returns {AsyncGenerator<string, void>}
 */
async function* lines(body) {
  const [reader, decoder] = [body.getReader(), new TextDecoder()];
  try {
    let rest = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const parts = decoder.decode(chunk.value, { stream: true }).split("\n");
      parts[0] = rest + parts[0];
      rest = parts.pop() ?? "";
      yield* parts.map((line) => (line.endsWith("\r") ? line.slice(0, -1) : line));
    }
    if (rest) yield rest;
  } finally {
    reader.cancel().catch(() => {});
  }
}

/**
 * The data of each event, up to the one that ends the stream.
 * @param {AsyncIterable<string>} lines
 * @returns {AsyncGenerator<string, void>}
 */
async function* events(lines) {
  let data = "";
  for await (const line of lines) {
    if (/^event: ?end$/.test(line)) return;
    if (line.startsWith("data:")) data += `${line.slice(5)}\n`;
    if (line === "") {
      yield data;
      data = "";
    }
  }
  throw new Error("no end event");
}
