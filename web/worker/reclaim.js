// A browser may close a decoder that is idle or in a hidden tab. That says nothing about the file.

/** How often in a row a new decoder is tried, while none of them gives anything. */
export const MOST_RECLAIMS = 3;

/** @param {any} error */
export const wasReclaimed = (error) => error?.name === "QuotaExceededError";
