import type { ErrorBody } from "../protocol/errors.js";
import type { Fault } from "./errors.js";

const unauthorized = (message: string): Fault => ({ code: "unauthorized", message, retryable: false });

/**
 * Why no server could accept this token, if so. It is never sent, as `fetch` would quote it in its error.
 * It fails as a wrong token does, so that a page which asks for one has a single case to handle.
 */
export function tokenFault(token: string | undefined): Fault | undefined {
  if (token === undefined || (typeof token === "string" && /^[!-~]+$/.test(token))) return undefined;
  return unauthorized("token: expected printable ASCII with no spaces; look for a stray line break");
}

/** The server's advice to a peer with no token is about headers and frames, which are the client's affair. */
export function inClientTerms(refusal: ErrorBody, token: string | undefined): Fault {
  if (refusal.code !== "unauthorized" || token !== undefined) return refusal;
  return unauthorized("the server needs a token: give createClient the option token");
}
