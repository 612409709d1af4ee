// A Standard Schema (https://standardschema.dev) that asks the server's validate route.

import { readEnvelope } from "./errors.js";
import { pathOfName } from "./field-path.js";
import { formErrors } from "./form.js";

/** @import { Path } from "./envelope.js" */
/** @import { Inputs } from "./form.js" */

/**
 * @template Value
 * @typedef {{ value: Value, issues?: undefined } | { issues: { message: string, path?: Path }[] }} Result
 */
/**
 * @template Value
 * @typedef {{ "~standard": {
 *   version: 1,
 *   vendor: string,
 *   validate: (value: unknown) => Promise<Result<Value>>,
 *   types?: { input: Value, output: Value },
 * } }} Schema
 */
/**
 * @template Value
 * @typedef {object} Options
 * @property {(value: Value, signal: AbortSignal) => unknown} send Calls the validate route with
 *   any client, and gives its response.
 * @property {() => Inputs | null | undefined} inputs The form's inputs as they are now.
 * @property {string} [prefix] As for `formErrors`.
 */

const NO_VERDICT = "The answer is not that of a validate route";

/**
 * Only a 204 is valid. A failure that says nothing of the value is an issue with no path. A new
 * check aborts the one before, and both get the new answer, so make one schema for each form.
 * @template Value
 * @param {Options<Value>} options
 * @returns {Schema<Value>}
 */
export function serverSchema(options) {
  if (!options.send || !options.inputs) throw new TypeError("serverSchema needs send and inputs");
  /** @type {AbortController | undefined} */
  let latest;
  /** @type {((result: Promise<Result<Value>>) => void)[]} */
  const waiting = [];

  /** @type {(value: unknown) => Promise<Result<Value>>} */
  function validate(value) {
    latest?.abort();
    const own = new AbortController();
    latest = own;
    const result = check(/** @type {Value} */ (value), own.signal, options);
    const settle = () => {
      if (latest !== own) return;
      latest = undefined;
      for (const resolve of waiting.splice(0)) resolve(result);
    };
    result.then(settle, settle);
    return new Promise((resolve) => waiting.push(resolve));
  }
  return { "~standard": { version: 1, vendor: "tonic-issues", validate } };
}

/**
 * @template Value
 * @param {Value} value
 * @param {AbortSignal} signal
 * @param {Options<Value>} options
 * @returns {Promise<Result<Value>>}
 */
async function check(value, signal, { send, inputs, prefix }) {
  /** @type {any} */
  let answer;
  try {
    answer = await send(value, signal);
    const status = answer?.status ?? (answer?.response ?? answer?.raw)?.status;
    if (status === 204) return { value };
    // Such as the page that a development server gives for any path.
    if (status >= 200 && status < 300) return { issues: [{ message: NO_VERDICT }] };
  } catch (error) {
    answer = error;
  }
  const envelope = await readEnvelope(answer);
  const { fields, form } = formErrors(envelope, envelope.layer === "http" ? [] : inputs(), {
    prefix,
  });
  const placed = Object.entries(fields).map(([name, { message }]) => ({
    message,
    path: pathOfName(name),
  }));
  return { issues: form ? [...placed, { message: form.message }] : placed };
}
