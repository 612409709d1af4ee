// The envelope in a gRPC status.

import { envelope, issue, LAYERS } from "./envelope.js";
import { foreign } from "./foreign.js";
import { write } from "./json.js";
import { attempt, decode, STRUCT } from "./protobuf.js";
import { unpack } from "./protojson.js";

/** @import { Envelope, Meta } from "./envelope.js" */
/** @import { Fields, Message } from "./protobuf.js" */
/** @typedef {{ url: string, value: Uint8Array | Message }} Detail Encoded, or as ProtoJSON. */

export const ENVELOPE_TYPE = "tonic_issues.v1.Envelope";
/** Holds the encoded envelope where a server keeps it out of the details. */
const TRAILER = "tonic-issues-bin";
/** What is nested deeper in meta becomes its JSON text. */
const MAX_META_DEPTH = 16;

/** @type {Fields} */
export const STATUS = {
  1: ["code", "uint32"],
  2: ["message", "string"],
  3: ["details", () => ({ 1: ["url", "string"], 2: ["value", "bytes"] }), true],
};
/** @type {Fields} */
const ISSUE = {
  1: ["code", "string"],
  2: ["detail", "string"],
  3: ["path", () => ({ 1: ["key", "string"], 2: ["index", "uint32"] }), true],
  4: ["meta", () => STRUCT],
};
/** @type {Fields} */
const ENVELOPE = {
  1: ["layer", "enum"],
  2: ["issues", () => ISSUE, true],
  4: ["omitted", "uint32"],
};

/**
 * The first value of a `-bin` key, from grpc-js's `Metadata`, from `Headers` or from a plain object.
 * Undefined if there is none, or if it is not base64.
 * @type {(metadata: any, key: string) => Uint8Array | undefined}
 */
export function binaryValue(metadata, key) {
  const values = typeof metadata?.get === "function" ? metadata.get(key) : metadata?.[key];
  const value = Array.isArray(values) ? values[0] : values;
  if (typeof value !== "string") return value ?? undefined;
  // HTTP joins the values of a repeated header with commas.
  const [base64] = value.split(",");
  return attempt(() => Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)));
}

/**
 * The details in `grpc-status-details-bin`, or none if it is no `google.rpc.Status`.
 * @type {(code: number, bytes: Uint8Array) => Detail[]}
 */
export function detailsOf(code, bytes) {
  const status = attempt(() => decode(STATUS, bytes)) ?? {};
  /** @type {Detail[]} */
  const details = (status.details ?? []).map((/** @type {Partial<Detail>} */ any) => ({
    url: any.url ?? "",
    value: any.value ?? new Uint8Array(),
  }));
  const hasCode = (status.code ?? 0) === code;
  const isSound = details.every(({ url }) => url.includes("/") || (hasCode && url.includes(".")));
  return isSound ? details : [];
}

/**
 * The envelope in a call's metadata or a response's headers. A damaged one counts as none.
 * @type {(metadata: unknown) => Envelope | undefined}
 */
export function fromTrailer(metadata) {
  return attempt(() => {
    const value = binaryValue(metadata, TRAILER);
    return value && read({ url: ENVELOPE_TYPE, value });
  });
}

/**
 * The envelope in the details, or else the trailer's, or else one that is made from the status.
 * @type {(code: number, message: string, details: Detail[], trailer?: Envelope) => Envelope}
 */
export function fromParts(code, message, details, trailer) {
  const ours = details.find(({ url }) => url.split("/").at(-1) === ENVELOPE_TYPE);
  return (ours && attempt(() => read(ours))) ?? trailer ?? foreign(code, message, details);
}

/** @type {(sent: Detail) => Envelope} */
function read(sent) {
  const { layer = 0, issues = [], omitted } = unpack(ENVELOPE, sent);
  /** @type {(sent: Message) => import("./envelope.js").Issue} */
  const one = ({ code = "", detail = "", path = [], meta = {} }) =>
    issue(code, detail, path.map(step), members(meta, 0));
  const known = LAYERS.find((name, at) => [at + 1, `LAYER_${name.toUpperCase()}`].includes(layer));
  return envelope(known, issues.map(one), omitted);
}

/** @type {(segment: Message) => string | number} */
export const step = ({ index, key }) => index ?? key ?? "";

/** @type {(struct: Message, depth: number) => Meta} */
function members({ fields = [] }, depth) {
  /** @type {(entry: Message) => [string, unknown]} */
  const member = ({ key = "", value = {} }) => [key, plain(value, depth)];
  // Unlike assignment, this makes an ordinary key of `__proto__`.
  return Object.fromEntries(fields.map(member));
}

/** @type {(value: Message, depth: number) => unknown} */
function plain({ number, string, boolean, struct, list }, depth) {
  if (number !== undefined) return Number.isFinite(number) ? number + 0 : String(number);
  const item = (/** @type {Message} */ value) => plain(value, depth + 1);
  const nested = struct ? members(struct, depth + 1) : list && (list.values ?? []).map(item);
  if (nested) return depth === MAX_META_DEPTH ? write(nested) : nested;
  return string ?? boolean ?? null;
}
