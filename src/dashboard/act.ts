import { messageOf } from "./format.js";
import type { ServerLink } from "./link.js";

/**
 * Makes a request into what a button or a form does. It is not started again while it runs. `report` hears why it
 * failed, and "" when it starts.
 */
export function action<Args extends unknown[]>(
  link: ServerLink,
  report: (problem: string) => void,
  work: (...args: Args) => Promise<unknown>,
): (...args: Args) => Promise<void> {
  let running = false;
  return async (...args) => {
    if (running) return;
    if (!link.connected) return report("The page is not connected. Try again when the server is back.");
    running = true;
    report("");
    try {
      await work(...args);
    } catch (error) {
      report(messageOf(error));
    } finally {
      running = false;
    }
  };
}

/** A quick request is over before a double click's second half, which may then fall on the button that undoes it. */
export function ignoreSecondClicks(): void {
  const onclick = (event: MouseEvent) => {
    if (event.detail < 2 || !(event.target as Element).closest("button:not(.repeats *)")) return;
    event.preventDefault();
    event.stopPropagation();
  };
  addEventListener("click", onclick, { capture: true });
}
