import { showDialog } from "../dialog.js";
import { field, h } from "../dom.js";
import { MINUTE } from "../format.js";
import type { ServerLink } from "../link.js";
import type { TimeWindow } from "./time-window.js";

function timeInput(timeMs: number): HTMLInputElement {
  const local = new Date(timeMs - new Date(timeMs).getTimezoneOffset() * MINUTE);
  return h("input", { type: "datetime-local", required: true, value: local.toISOString().slice(0, 16) });
}

export function askForRange(link: ServerLink, window: TimeWindow): void {
  const inputs = window.range.map(timeInput);
  const rows = { from: field("From", inputs[0]), to: field("To", inputs[1]) };
  async function act(): Promise<void> {
    const [from, to] = inputs.map(({ value }) => new Date(value).getTime());
    if (!(from < to)) throw new Error("to: it must be later than “From”.");
    window.fix([from, to]);
  }
  showDialog(link, { title: "Choose a range", parts: [rows.from, rows.to], rows, verb: "Show", act });
}
