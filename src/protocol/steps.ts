/**
 * Long work, written as a generator with a bare `yield` wherever it may pause. The server gives it to `Slicer.run`,
 * so that it does not block the event loop. What lies between two yields should take well under a millisecond.
 */
export type Steps<Result = void> = Generator<void, Result, void>;

/** Does the work without a pause, for callers that hold nobody up. */
export function withoutPause<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
