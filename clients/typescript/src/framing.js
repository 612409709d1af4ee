// Cuts the body of a stream into the JSON texts of its messages.

/**
 * @param {Response} response
 * @param {ReadableStream<Uint8Array>} body
 * @returns {Promise<{ form: "events" | "array" | "lines", texts: AsyncIterable<string> }>}
 */
export async function split(response, body) {
  const [type, all] = [response.headers.get("content-type") ?? "", chunks(body)];
  if (type.startsWith("text/event-stream")) return { form: "events", texts: events(lines(all)) };
  if (!type.startsWith("application/json")) return { form: "lines", texts: lines(all) };
  // grpc-gateway gives this type to its lines.
  const first = (await all.next()).value ?? "";
  const whole = after(first, all);
  return first.startsWith("[")
    ? { form: "array", texts: items(whole) }
    : { form: "lines", texts: lines(whole) };
}

/**
 * @param {ReadableStream<Uint8Array>} body
 * @returns {AsyncGenerator<string, void>}
 */
async function* chunks(body) {
  const [reader, decoder] = [body.getReader(), new TextDecoder()];
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const text = decoder.decode(chunk.value, { stream: true });
      if (text) yield text;
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

/**
 * @param {string} first
 * @param {AsyncGenerator<string, void>} others
 * @returns {AsyncGenerator<string, void>}
 */
async function* after(first, others) {
  try {
    yield first;
    yield* others;
  } finally {
    await others.return();
  }
}

/**
 * @param {AsyncIterable<string>} chunks
 * @returns {AsyncGenerator<string, void>}
 */
async function* lines(chunks) {
  let rest = "";
  for await (const chunk of chunks) {
    const parts = chunk.split("\n");
    parts[0] = rest + parts[0];
    rest = parts.pop() ?? "";
    yield* parts.map((line) => (line.endsWith("\r") ? line.slice(0, -1) : line));
  }
  if (rest) yield rest;
}

/**
 * The items of one array. An object is given at its last brace, since the comma after it only
 * comes with the next message.
 * @param {AsyncIterable<string>} chunks
 * @returns {AsyncGenerator<string, void>}
 */
async function* items(chunks) {
  let [item, depth, isQuoted, isEscaped] = ["", 0, false, false];
  for await (const chunk of chunks) {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const sign = chunk[at];
      let end = -1;
      if (isEscaped) isEscaped = false;
      else if (isQuoted) [isQuoted, isEscaped] = [sign !== '"', sign === "\\"];
      else if (sign === '"') isQuoted = true;
      else if (sign === "," && depth === 1) end = at;
      else if ((sign === "[" || sign === "{") && ++depth === 1) start = at + 1;
      else if ((sign === "]" || sign === "}") && --depth <= 1) end = at + depth;
      if (end < 0) continue;
      yield item + chunk.slice(start, end);
      if (depth === 0) return;
      [item, start] = ["", at + 1];
    }
    item += chunk.slice(start);
  }
  throw new Error("the array is left open");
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
