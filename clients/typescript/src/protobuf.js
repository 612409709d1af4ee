// Just enough of protobuf to read a status and its details.

/**
 * Each field's number, with its JSON name, its type and whether it is a list.
 * @typedef {{ [number: number]: [name: string, type: Type, isList?: true] }} Fields
 */
/** @typedef {"string" | "bytes" | "double" | "bool" | "enum" | "uint32" | "int64" | "uint64" | (() => Fields)} Type */
/** @typedef {Record<string, any>} Message */

export const MAX_DEPTH = 100;
const WIRE_TYPES = {
  double: 1,
  bool: 0,
  enum: 0,
  uint32: 0,
  int64: 0,
  uint64: 0,
  string: 2,
  bytes: 2,
};
const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** @type {Fields} */
export const STRUCT = {
  1: ["fields", () => ({ 1: ["key", "string"], 2: ["value", () => VALUE] }), true],
};
/** @type {Fields} */
export const VALUE = {
  2: ["number", "double"],
  3: ["string", "string"],
  4: ["boolean", "bool"],
  5: ["struct", () => STRUCT],
  6: ["list", () => ({ 1: ["values", () => VALUE, true] })],
};

/**
 * The fields that are there. Throws if the bytes are not such a message.
 * @type {(fields: Fields, bytes: Uint8Array, depth?: number) => Message}
 */
export function decode(fields, bytes, depth = 0) {
  /** @type {Message} */
  const message = {};
  let at = 0;
  /** @type {(length: number) => Uint8Array} */
  const take = (length) => {
    if (at + length > bytes.length || depth > MAX_DEPTH) throw new RangeError("damaged protobuf");
    at += length;
    return bytes.subarray(at - length, at);
  };
  const varint = () => {
    for (let value = 0n, shift = 0n; shift < 70n; shift += 7n) {
      const byte = take(1)[0];
      value |= BigInt(byte & 127) << shift;
      if (byte < 128) return value;
    }
    throw new RangeError("damaged protobuf");
  };

  while (at < bytes.length) {
    const tag = Number(varint());
    const [wire, field] = [tag % 8, fields[Math.floor(tag / 8)]];
    const expected = field && (typeof field[1] === "function" ? 2 : WIRE_TYPES[field[1]]);
    if (tag < 8 || ![0, 1, 2, 5].includes(wire) || wire !== (expected ?? wire)) {
      throw new RangeError("damaged protobuf");
    }
    const raw = wire === 0 ? varint() : take(wire === 2 ? Number(varint()) : wire === 1 ? 8 : 4);
    if (!field) continue;
    const [name, type, isList] = field;
    const value = typeof raw === "bigint" ? integer(type, raw) : contents(type, raw, depth);
    if (isList) message[name] ??= [];
    if (isList) message[name].push(value);
    else message[name] = value;
  }
  return message;
}

/** @type {(type: Type, raw: bigint) => boolean | number | string} */
function integer(type, raw) {
  if (type === "bool") return raw !== 0n;
  if (type === "uint32" || type === "enum") return Number(BigInt.asUintN(32, raw));
  return String(type === "int64" ? BigInt.asIntN(64, raw) : raw);
}

/** @type {(type: Type, raw: Uint8Array, depth: number) => unknown} */
function contents(type, raw, depth) {
  if (typeof type === "function") return decode(type(), raw, depth + 1);
  if (type === "double") return new DataView(raw.buffer, raw.byteOffset, 8).getFloat64(0, true);
  return type === "string" ? UTF8.decode(raw) : raw;
}

/**
 * What `read` gives, or undefined if it throws.
 * @template T
 * @param {() => T} read
 * @returns {T | undefined}
 */
export function attempt(read) {
  try {
    return read();
  } catch {
    return undefined;
  }
}
