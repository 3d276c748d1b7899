/** An expected failure, with what to do about it. The counterpart of Python's PhasesignError. */
export class Problem extends Error {
  /** @type {import("../page/engine.js").Failure} */
  failure;

  /**
   * @param {string} cause the name of a message
   * @param {string} advice the name of a message
   * @param {Record<string, string | number>} [values] for both
   */
  constructor(cause, advice, values = {}) {
    super(cause);
    this.failure = { cause, advice, values };
  }
}
