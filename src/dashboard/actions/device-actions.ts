import type { SessionView } from "../../client/index.js";
import { describePause } from "../alerts/words.js";
import type { Device } from "../device/device.js";
import { field, h, setText } from "../dom.js";
import { formatDuration, HOUR, MINUTE } from "../format.js";
import { icon, textButton } from "../icons.js";
import type { ServerLink } from "../link.js";
import { labelOf, shownName } from "../names.js";
import { askWho } from "./ask.js";

const PAUSES_MS = [2 * MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, 4 * HOUR, 12 * HOUR, 24 * HOUR];

const hint = (text: string) => h("p", { class: "hint" }, text);

/** What an operator does to a whole device, and the word that its alerts are paused. */
export class DeviceActions {
  readonly #link: ServerLink;
  readonly #done: () => void;
  readonly #pause = textButton("pause", "Pause alerts…", () => this.#askToPause());
  readonly #discharge = textButton("leave", "Discharge…", () => this.#askToDischarge());
  readonly #resume = h("button", { type: "button", onclick: () => this.#askToResume() }, "Resume…");
  readonly #pauseText = h("span");
  readonly buttons = h("div", { class: "actions", hidden: true }, this.#pause, this.#discharge);
  readonly banner = h(
    "p",
    { class: "problem paused", role: "status", hidden: true },
    icon("pause"),
    this.#pauseText,
    this.#resume,
  );
  #device: Device;

  constructor(link: ServerLink, device: Device, done: () => void) {
    this.#link = link;
    this.#device = device;
    this.#done = done;
  }

  show(device: Device): void {
    const link = this.#link;
    const { views } = device;
    this.#device = device;
    this.buttons.hidden = this.#resume.hidden = !views.some(({ session }) => link.mayOperate(session));
    const paused = views.filter((view) => view.paused);
    const [longest] = paused.flatMap((view) => view.paused ?? []).sort((a, b) => b.until - a.until);
    if (!longest && document.activeElement === this.#resume) this.#pause.focus();
    this.banner.hidden = !longest;
    const whose = paused.length < views.length ? `${paused.map(labelOf).join(", ")}: ` : "";
    if (longest) setText(this.#pauseText, whose + describePause(longest, link.now()));
  }

  #askToPause(): void {
    const { name, match, views } = this.#device;
    const option = (view: SessionView) => h("option", { value: view.session }, labelOf(view));
    const which = h("select", {}, h("option", { value: match }, "All its sessions"), ...views.map(option));
    const length = h(
      "select",
      {},
      ...PAUSES_MS.map((value) => h("option", { value }, formatDuration(value))),
    );
    askWho(this.#link, {
      title: `Pause the alerts of ${shownName(name)}`,
      parts: [
        hint("Active alerts are cleared, and none is raised for this long, whatever the readings."),
        h("div", { class: "pair" }, field("Length", length), field("Sessions", which)),
      ],
      verb: "Pause",
      act: (actor) => this.#link.client.pause(which.value, Number(length.value), actor).then(this.#done),
    });
  }

  #askToResume(): void {
    const { name, match } = this.#device;
    askWho(this.#link, {
      title: `Resume the alerts of ${shownName(name)}`,
      parts: [hint("Their waits start again now.")],
      verb: "Resume",
      act: (actor) => this.#link.client.pause(match, 0, actor).then(this.#done),
    });
  }

  #askToDischarge(): void {
    const { client } = this.#link;
    const { name, stays } = this.#device;
    askWho(this.#link, {
      title: `Discharge ${shownName(name)}?`,
      parts: [
        hint(
          "The stay ends, with its alerts, its pause and any limits set for it. The history is kept. The next reading begins a new stay.",
        ),
      ],
      verb: "Discharge",
      act: async (actor) => {
        if ((await client.stays(name)).at(-1)?.stay !== stays.at(-1)?.stay)
          throw new Error("Another stay has begun since this form was opened. Cancel, and look again.");
        await client.discharge(name, actor);
        this.#done();
      },
    });
  }
}
