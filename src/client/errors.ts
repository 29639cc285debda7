import type { ErrorBody, ErrorCode } from "../protocol/errors.js";

/** The server's codes, and those of failures that the client finds by itself. */
export type ClientErrorCode = ErrorCode | "buffer_full" | "closed" | "unconfirmed" | "unreachable";

interface Details {
  session?: string;
  retryable?: boolean;
  mayBeStored?: boolean;
  cause?: unknown;
}

export class SteadylineError extends Error {
  override readonly name = "SteadylineError";
  readonly code: ClientErrorCode;
  /** The session or pattern that the request named. */
  readonly session: string | undefined;
  /** Whether the same call may succeed later. */
  readonly retryable: boolean;
  /** For a push: an earlier attempt got no clear answer, so pushing it again may double its samples. */
  readonly mayBeStored: boolean;

  constructor(code: ClientErrorCode, message: string, details: Details = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.session = details.session;
    this.retryable = details.retryable ?? false;
    this.mayBeStored = details.mayBeStored ?? false;
  }
}

export type Fault = Pick<SteadylineError, "code" | "message" | "retryable">;

export const errorFrom = ({ code, message, retryable }: Fault | ErrorBody, details: Details = {}) =>
  new SteadylineError(code, message, { retryable, ...details });

/** A listener that throws is an uncaught error, as with `EventTarget`, but leaves the client's state whole. */
export function notify<Value>(listener: (value: Value) => void, value: Value): void {
  try {
    listener(value);
  } catch (error) {
    queueMicrotask(() => {
      throw error;
    });
  }
}
