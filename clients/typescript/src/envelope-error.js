// An envelope that can be thrown.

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
