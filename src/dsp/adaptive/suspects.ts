// Stage 3, burst or step. A sample outside the gate is a suspect, and only what follows can tell what it was: a burst
// if the signal comes back, a step if the suspects agree for too long, and more noise if they keep coming and do not.

/** A sample agrees with a suspect if it is nearer to it than to the forecast by this factor. Rounded data never ties. */
export const NEARER = 0.853;

export const newSuspects = () => ({
  /** The length of the present run of suspects that agree, and the latest of them. */
  run: 0,
  latest: Number.NaN,
  /** Goes up by 2 with each new run, and down by 1 with each sample taken. */
  doubt: 0,
});
export type Suspects = ReturnType<typeof newSuspects>;

/** Whether a sample, this far from the forecast, goes on with the run. It then does so even inside the gate. */
export const agrees = ({ run, latest }: Suspects, value: number, error: number): boolean =>
  run > 0 && Math.abs(value - latest) < NEARER * error;

export function addSuspect(suspects: Suspects, value: number, error: number): void {
  suspects.run = agrees(suspects, value, error) ? suspects.run + 1 : 1;
  suspects.latest = value;
}
