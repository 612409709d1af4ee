// Shows the server's answer as coloured JSON. All of it goes in as text nodes.

/** What is this deep stands on one line if it is short: an issue's path and its meta. */
const INLINE_DEPTH = 3;
/** In characters of compact JSON. The panel has room for this, its key and its spaces. */
const INLINE_LENGTH = 48;

/** @type {(status: number, answer: { layer?: string }) => void} */
export function showAnswer(status, answer) {
  document.getElementById("status")?.replaceChildren(`${status} ${answer.layer ?? "OK"}`);
  document.getElementById("answer")?.replaceChildren(...nodes(answer, 0));
}

/** @type {(value: unknown, depth: number) => (Node | string)[]} */
function nodes(value, depth) {
  if (typeof value !== "object" || value === null) return [token(typeof value, value)];
  const isList = Array.isArray(value);
  const isInline = depth >= INLINE_DEPTH && JSON.stringify(value).length <= INLINE_LENGTH;
  const gap = (/** @type {number} */ level) => (isInline ? "" : `\n${"  ".repeat(level)}`);
  const members = Object.entries(value).flatMap(([key, member], at) => [
    at > 0 ? `,${gap(depth + 1) || " "}` : gap(depth + 1),
    ...(isList ? [] : [token("key", key), ": "]),
    ...nodes(member, depth + 1),
  ]);
  return [isList ? "[" : "{", ...members, gap(depth), isList ? "]" : "}"];
}

/** @type {(className: string, value: unknown) => Node} */
function token(className, value) {
  return Object.assign(document.createElement("span"), {
    className,
    textContent: JSON.stringify(value),
  });
}
