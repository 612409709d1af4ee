// Shows the server's answer as coloured JSON. All of it goes in as text nodes.

/** What is this deep stands on one line: an issue's path and its meta. */
const INLINE_DEPTH = 3;

/** @type {(status: number, answer: { layer?: string }) => void} */
export function showAnswer(status, answer) {
  document.getElementById("status")?.replaceChildren(`${status} ${answer.layer ?? "OK"}`);
  document.getElementById("answer")?.replaceChildren(...nodes(answer, 0));
}

/** @type {(value: unknown, depth: number) => (Node | string)[]} */
function nodes(value, depth) {
  if (typeof value !== "object" || value === null) return [token(typeof value, value)];
  const isList = Array.isArray(value);
  const gap = (/** @type {number} */ level) =>
    depth < INLINE_DEPTH ? `\n${"  ".repeat(level)}` : "";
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
