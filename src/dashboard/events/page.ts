import type { Definition, HistoryEvent } from "../../client/index.js";
import { deviceOf } from "../../client/names.js";
import { crumbs } from "../crumbs.js";
import { h, setText } from "../dom.js";
import { MINUTE } from "../format.js";
import type { ServerLink } from "../link.js";
import { deviceTitle, groupOf } from "../names.js";
import { namePattern } from "../overview/search.js";
import { Poller } from "../poller.js";
import { deviceHref } from "../route.js";
import { searchBox } from "../search-box.js";
import { setPageTitle } from "../title.js";
import { entriesOf, merged } from "./entries.js";
import { EventList } from "./list.js";
import { whoseOf } from "./words.js";

const EVENTS = 200;
const ASK_EVERY_MS = 3000;
const AROUND_MS = 5 * MINUTE;

/** The latest events of all the devices that the token covers. Resolves once they are listed. */
export function showEvents(main: HTMLElement, link: ServerLink, signal: AbortSignal): Promise<void> {
  let definitions = new Map<string, Definition | undefined>();
  const search = searchBox("Search by name", "A device's or session's name", () => poller.now(), signal);
  const count = h("span", { class: "hint", role: "status" });
  const problem = h("p", { class: "problem", role: "alert" });
  const nothing = h(
    "p",
    { class: "nothing", hidden: true },
    "No events. Alerts, resets and what people do are listed here.",
  );
  const list = new EventList({
    target: ({ session, time }) =>
      `${deviceHref(deviceOf(session))}?from=${Math.floor(time - AROUND_MS)}&to=${Math.floor(time + AROUND_MS)}`,
    where(entry) {
      const device = groupOf(entry.event.session);
      return device ? [...deviceTitle(device), ` · ${whoseOf(entry)}`] : [whoseOf(entry)];
    },
  });

  // A deleted session has no definition, and its events are told without one.
  const definitionOf = async (session: string) =>
    definitions.has(session)
      ? definitions.get(session)
      : (await link.client.inspect(session).catch(() => {}))?.definition;

  async function read(): Promise<void> {
    const match = namePattern(search.query() || "*");
    const events = match ? await link.client.eventsByTime(match, { last: EVENTS }) : [];
    const bySession = new Map<string, HistoryEvent[]>();
    for (const event of events)
      bySession.set(event.session, [...(bySession.get(event.session) ?? []), event]);
    const names = [...bySession.keys()];
    definitions = new Map(
      await Promise.all(names.map(async (name) => [name, await definitionOf(name)] as const)),
    );
    const entries = [...bySession].flatMap(([name, own]) =>
      entriesOf(
        own.sort((a, b) => a.event - b.event),
        definitions.get(name),
      ),
    );
    list.show(merged(entries), link.now());
    list.element.hidden = events.length === 0;
    nothing.hidden = events.length > 0;
    setText(count, events.length < EVENTS ? "" : `The latest ${EVENTS}. A device's page has its older ones.`);
  }

  const poller = new Poller(link, read, () => ASK_EVERY_MS, problem, signal);
  list.element.classList.add("card", "wide");
  list.element.hidden = true;
  setPageTitle("Recent events");
  main.replaceChildren(
    crumbs(),
    h(
      "div",
      { class: "heading" },
      h("div", { class: "title" }, h("h1", {}, "Recent events"), count),
      search.element,
    ),
    problem,
    list.element,
    nothing,
  );
  return poller.now();
}
