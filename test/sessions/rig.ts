import { pino } from "pino";
import { onTestFinished } from "vitest";
import { flagOf } from "../../src/dsp/stream/flags.js";
import { Engine } from "../../src/server/engine.js";
import { Metrics } from "../../src/server/metrics.js";
import { parseSettings } from "../../src/server/settings.js";
import { EVENTS, SAMPLES } from "../../src/store/logs.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { infoOf, pagesOf } from "../../src/store/paging.js";

export const none = { type: "none" };

/** Nodes without sockets on one store, with a clock that the test sets. */
export function startNodes(settings = {}, store = new MemoryStore()) {
  const clock = { ms: 1_000_000 };
  const announced = [];
  const logged = [];
  const log = pino({ level: "warn" }, { write: (line) => logged.push(JSON.parse(line)) });

  /** A node with nothing in memory, as after a restart. */
  function node(through = store) {
    const options = { ...parseSettings(settings), store: through, observer: new Metrics(), log };
    const engine = new Engine({ ...options, now: () => clock.ms });
    engine.onCommit((change) => change.kind === "events" && announced.push(...change.events));
    onTestFinished(() => engine.stop());
    const push = (name: string, values, more = {}) => engine.sessions.push(name, { values, ...more }, 0);
    return Object.assign(engine, { push });
  }
  const events = async (name: string) =>
    (await store.read(EVENTS, name, 0, 1e6)).entries.map(({ message }) => message);
  const records = async (name: string) => {
    const pages = [];
    for await (const page of pagesOf(store, SAMPLES, await infoOf(store, name), 0, Infinity))
      pages.push(page);
    return pages.flat();
  };
  const column = async (name: string, key: string) => (await records(name)).flatMap((r) => r[key]);
  return {
    store,
    clock,
    announced,
    logged,
    node,
    events,
    column,
    flags: async (name: string) => (await column(name, "flag")).map(flagOf),
    /** A session's alerts and resets in a word or two each, such as "high raised" and "reset patient". */
    story: async (name: string) => (await events(name)).filter(({ type }) => type !== "action").map(inShort),
    active: async (name: string) => ((await infoOf(store, name)).active ?? []).map(({ name }) => name),
  };
}

export const inShort = ({ type, name = type, state, reason }) =>
  [name, state, reason].filter(Boolean).join(" ");
