/** An expected failure, with what to do about it. The counterpart of Python's PhasesignError. */
export class Problem extends Error {
  /**
   * @param {string} cause
   * @param {string} advice
   */
  constructor(cause, advice) {
    super(cause);
    this.advice = advice;
  }
}

export const USE_ANOTHER_TOOL =
  "Try another browser, convert the file to an ordinary MP4 (8-bit H.264), or check it on a computer with `phasesign verify`.";
