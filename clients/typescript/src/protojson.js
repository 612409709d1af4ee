// Reads ProtoJSON into what `decode` makes of the same message's bytes.

import { decode, MAX_DEPTH, STRUCT, VALUE } from "./protobuf.js";

/** @import { Fields, Message, Type } from "./protobuf.js" */
/** @import { Detail } from "./status.js" */

export const MAPS = ["metadata", "quotaDimensions", "fields"];

/**
 * A detail's fields, in whichever form it came. Throws if it is no such message.
 * @type {(fields: Fields, detail: Detail) => Message}
 */
export const unpack = (fields, { value }) =>
  ArrayBuffer.isView(value)
    ? decode(fields, /** @type {Uint8Array} */ (value))
    : fromJson(fields, value);

/** @type {(fields: Fields, json: any, depth?: number) => Message} */
export function fromJson(fields, json, depth = 0) {
  const sent = fields === STRUCT ? { fields: json } : fields === VALUE ? tagged(json) : json;
  if (!isObject(sent) || depth > MAX_DEPTH) throw new TypeError("not a message");
  /** @type {Message} */
  const message = {};
  for (const [name, type, isList] of Object.values(fields)) {
    const member = spellings(name)
      .map((it) => sent[it])
      .find((it) => it !== undefined && it !== null);
    if (member === undefined) continue;
    const read = (/** @type {unknown} */ it) =>
      typeof type === "function" ? fromJson(type(), it, depth + 1) : scalar(type, it);
    message[name] = isList ? items(name, member).map(read) : read(member);
  }
  return message;
}

/** @type {(json: unknown) => json is Message} */
const isObject = (json) => typeof json === "object" && json !== null && !Array.isArray(json);

/** @type {(name: string) => string[]} */
function spellings(name) {
  // Before its version 1, protovalidate called a rule a constraint.
  const names = name === "ruleId" ? [name, "constraintId"] : [name];
  return names.flatMap((it) => [it, it.replace(/[A-Z]/g, "_$&").toLowerCase()]);
}

/** @type {(json: unknown) => Message} */
function tagged(json) {
  if (Array.isArray(json)) return { list: { values: json } };
  return { [isObject(json) ? "struct" : typeof json]: json };
}

/** @type {(name: string, json: any) => unknown[]} */
function items(name, json) {
  const isMap = MAPS.includes(name);
  if (!(isMap ? isObject(json) : Array.isArray(json))) throw new TypeError("not a collection");
  return isMap ? Object.entries(json).map(([key, value]) => ({ key, value })) : json;
}

/** @type {(type: Type, json: any) => unknown} */
function scalar(type, json) {
  const own = { string: "string", enum: "string", bool: "boolean", double: "number" }[String(type)];
  if (typeof json === own) return json;
  if ((own && type !== "enum") || !/^-?\d+$/.test(json)) throw new TypeError(`not a ${type}`);
  return type === "int64" || type === "uint64" ? String(BigInt(json)) : Number(json) >>> 0;
}
