import { z } from "zod";

export const errorCodes = [
  "invalid",
  "not_found",
  "conflict",
  "offset_gap",
  "unauthorized",
  "forbidden",
  "limit",
  "unavailable",
] as const;

export const errorBody = z.object({
  code: z.enum(errorCodes),
  message: z.string(),
  retryable: z.boolean().describe("Whether the same request may succeed later."),
  expected: z.int().optional().describe("With offset_gap: the offset to send next."),
});

export type ErrorBody = z.infer<typeof errorBody>;
export type ErrorCode = ErrorBody["code"];

interface RefusalDetails {
  retryable?: boolean;
  expected?: number;
  cause?: unknown;
}

/** A request that was not carried out. The message is for the sender, and never holds a token. */
export class Refusal extends Error {
  override readonly name = "Refusal";
  readonly code: ErrorCode;
  readonly retryable: boolean;
  readonly expected: number | undefined;

  constructor(code: ErrorCode, message: string, details: RefusalDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.retryable = details.retryable ?? code === "unavailable";
    this.expected = details.expected;
  }

  toJSON(): ErrorBody {
    return { code: this.code, message: this.message, retryable: this.retryable, expected: this.expected };
  }
}

export const notFound = (name: string) => new Refusal("not_found", `there is no session ${name}`);

/** For a read's `catch`: passes over a session that was deleted meanwhile, and rethrows the rest. */
export function unlessGone(error: unknown): undefined {
  if (error instanceof Refusal && error.code === "not_found") return undefined;
  throw error;
}

export const closeCodes = { restarting: 1012, unauthorized: 4001, tooSlow: 4008 } as const;
