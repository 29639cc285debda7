import { onTestFinished } from "vitest";

/** Closes it when the running test ends. */
export async function forTest<Thing extends { close(): unknown }>(starting: Promise<Thing>) {
  const thing = await starting;
  onTestFinished(async () => void (await thing.close()));
  return thing;
}
