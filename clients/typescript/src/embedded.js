// The envelope in a `google.rpc.Status` that a response holds.

import { attempt, decode } from "./protobuf.js";
import { fromJson } from "./protojson.js";
import { fromParts, STATUS } from "./status.js";

/** @import { Codes, Envelope } from "./envelope.js" */
/** @import { Detail } from "./status.js" */

const UNKNOWN = 2;

/**
 * The envelope of a `google.rpc.Status` inside a response, such as an operation's error. It takes
 * bytes, ProtoJSON as text or parsed, or a library's decoded message. It gives undefined for no
 * status and for code 0, and never throws: what cannot be read is an `internal_server_error`.
 * @template {Codes} [C=Codes]
 * @param {unknown} status
 * @returns {Envelope<C> | undefined}
 */
export function fromStatus(status) {
  const [code, message, details] = attempt(() => partsOf(status)) ?? [UNKNOWN, "", []];
  return code === 0 ? undefined : /** @type {Envelope<C>} */ (fromParts(code, message, details));
}

/** @type {(status: any) => [code: number, message: string, details: Detail[]]} */
function partsOf(status) {
  let sent = typeof status === "string" ? JSON.parse(status) : status;
  sent = sent?.serializeBinary?.() ?? sent ?? {};
  if (sent instanceof ArrayBuffer || ArrayBuffer.isView(sent)) sent = decode(STATUS, bytes(sent));
  const { code = 0, message = "" } = fromJson({ 1: STATUS[1], 2: STATUS[2] }, sent);
  /** @type {unknown[]} */
  const details = Array.isArray(sent.details) ? sent.details : [];
  return [code, message, details.flatMap((any) => attempt(() => detail(any)) ?? [])];
}

/** @type {(any: any) => Detail | undefined} */
function detail(any) {
  const url = any["@type"] ?? any.typeUrl ?? any.type_url ?? any.url;
  if (typeof url !== "string") return undefined;
  // No detail that is read has a field named `value`, so one that has was left encoded.
  const isJson = "@type" in any && typeof any.value !== "string";
  return { url, value: isJson ? any : bytes(any.value ?? []) };
}

/** @type {(sent: any) => Uint8Array} */
function bytes(sent) {
  if (ArrayBuffer.isView(sent))
    return new Uint8Array(sent.buffer, sent.byteOffset, sent.byteLength);
  if (sent instanceof ArrayBuffer || Array.isArray(sent)) return new Uint8Array(sent);
  const text = atob(sent.replaceAll("-", "+").replaceAll("_", "/"));
  return Uint8Array.from(text, (it) => it.charCodeAt(0));
}
