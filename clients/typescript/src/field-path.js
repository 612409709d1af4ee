// Paths as `google.rpc.BadRequest` writes them: `invoice.lines[1].labels["a.b"]`.

import { attempt } from "./protobuf.js";

const STEP = /\["((?:[^"\\]|\\.)*)"\]|\['(.*?)'\]|\[(?!["'])([^\]]*)\]|(^|(?!^)\.)([^.[]+)/gsy;

/**
 * Text that is no path becomes a single key, so that nothing is lost.
 * @type {(text: string) => import("./envelope.js").Path}
 */
export function parsePath(text) {
  const steps = [...text.matchAll(STEP)];
  if (steps.map(([whole]) => whole).join("") !== text) return [text];
  /** @type {(match: RegExpMatchArray) => string | number} */
  const step = ([, escaped, quoted, bare, , name]) => {
    if (escaped !== undefined) return JSON.parse(`"${escaped}"`);
    const isIndex = /^(0|[1-9]\d*)$/.test(bare ?? "") && Number(bare) < 2 ** 32;
    return isIndex ? Number(bare) : (quoted ?? bare ?? name);
  };
  return attempt(() => steps.map(step)) ?? [text];
}

/**
 * The path that an input's name stands for, be it `a.0.b` or `a[0].b`. `tags[]` is all of `tags`.
 * @type {(name: string) => import("./envelope.js").Path}
 */
export const pathOfName = (name) =>
  parsePath(name.replace(/\[\]$/, "")).map((step) =>
    /^(0|[1-9]\d{0,8})$/.test(String(step)) ? Number(step) : step,
  );
