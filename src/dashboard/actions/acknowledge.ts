import type { AlertEvent } from "../../client/index.js";
import { h } from "../dom.js";
import type { ServerLink } from "../link.js";
import { shownName } from "../names.js";
import { askWho } from "./ask.js";

export function askToAcknowledge(link: ServerLink, { session, name }: AlertEvent): void {
  askWho(link, {
    title: `Acknowledge ${name} on ${shownName(session)}`,
    parts: [
      h("p", { class: "hint" }, "Others will see that you know of it. It stays active until it clears."),
    ],
    verb: "Acknowledge",
    act: (actor) => link.client.acknowledge(session, name, actor),
  });
}
