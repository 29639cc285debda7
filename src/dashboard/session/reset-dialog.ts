import { showDialog } from "../dialog.js";
import { h } from "../dom.js";
import type { ServerLink } from "../link.js";

export function askToReset(link: ServerLink, session: string): void {
  const explanation =
    "The filter starts again from the next sample, and active alerts are cleared. The history and the alerts' rules stay. Use it when the patient, the sensor or the run has changed.";
  showDialog(link, {
    title: "Reset this session?",
    parts: [h("p", { class: "hint" }, explanation)],
    verb: "Reset",
    act: () => link.client.reset(session),
  });
}
