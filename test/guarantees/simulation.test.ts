import { pino } from "pino";
import { expect, test, vi } from "vitest";
import { Intake } from "../../src/links/intake/intake.js";
import { Access } from "../../src/server/access.js";
import { Engine } from "../../src/server/engine.js";
import { Metrics } from "../../src/server/metrics.js";
import { parseSettings } from "../../src/server/settings.js";
import { Conversation } from "../../src/server/socket/conversation.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { readExtent } from "../../src/store/paging.js";
import { intercept, outage } from "../support/faulty-store.js";
import { joined } from "../support/socket.js";
import { names, plainEventsOf, randomOf, rules, seriesOf, undisturbed } from "./workload.js";

// Two nodes on one store, with producers and subscribers that follow the protocol page. A seed decides the
// data, the faults and the delays; only the retry timers are real. Repeat one with SEED=n, or run more with SEEDS=n.

const SAMPLES = 300;
const MAX_STEPS = 20_000;
const settings = parseSettings({ rules, retention: { maxEstimates: 60, maxEvents: 40 } });
const log = pino({ level: "silent" });
const turn = () => new Promise(setImmediate);

class World {
  readonly disk = new MemoryStore();
  readonly nodes = [];
  faults = true;

  constructor(readonly random: () => number) {
    for (const i of [0, 1]) this.restart(i);
  }

  chance = (odds: number) => this.faults && this.random() < odds;
  below = (limit: number) => Math.floor(this.random() * limit);
  async delay() {
    for (let turns = this.below(3); turns > 0; turns--) await turn();
  }

  /** As after kill -9: the old node's calls under way may still land, and no later one does. */
  restart(i: number) {
    this.nodes[i]?.stop();
    const node = { alive: true };
    const store = intercept(this.disk, async (_, call) => {
      if (!node.alive) return new Promise(() => {});
      await this.delay();
      if (this.chance(0.02)) throw outage();
      const result = await call();
      await this.delay();
      // The write has landed, and the node is told that it failed.
      if (this.chance(0.02)) throw outage();
      return result;
    });
    const metrics = new Metrics();
    const engine = new Engine({ ...settings, store, observer: metrics, log, now: () => 0 });
    const intake = new Intake({ log, now: () => 0 });
    const service = {
      settings,
      engine,
      intake,
      access: new Access([]),
      metrics,
      log,
      now: () => 0,
      stopping: false,
    };
    const stop = () => {
      node.alive = false;
      void engine.stop();
    };
    this.nodes[i] = Object.assign(node, { service, stop });
  }

  /** A connection to either node. What is in flight when it breaks is lost. */
  connect(onMessage: (message) => void) {
    const node = this.nodes[this.below(2)];
    const inbox = [];
    let open = true;
    const peer = { send: (text) => inbox.push(JSON.parse(text)), drained: turn, close() {}, ready() {} };
    const conversation = new Conversation(node.service, peer, node.service.access.anonymous);
    return {
      send: (message) => conversation.receive(JSON.stringify(message), 0),
      /** Hands over some of what has come. False once the connection is broken. */
      poll: () => {
        if (!node.alive || this.chance(0.02)) open = false;
        if (!open) conversation.end();
        for (const message of open ? inbox.splice(0, this.below(8)) : []) onMessage(message);
        return open;
      },
    };
  }
}

function producer(world: World, session: string, { values, times }) {
  let [sent, acknowledged, link] = [0, 0, undefined];
  const hear = ({ type, id, code }) => {
    if (type === "ack") acknowledged = Math.max(acknowledged, id);
    else {
      expect(["unavailable", "offset_gap"]).toContain(code);
      sent = acknowledged;
    }
  };
  return {
    acknowledged: () => acknowledged,
    step() {
      if (!link?.poll()) [link, sent] = [world.connect(hear), acknowledged];
      // A sensor that sends old samples again, in other chunks.
      if (world.chance(0.05)) sent = world.below(sent + 1);
      if (sent >= SAMPLES || sent > acknowledged + 30 || world.random() < 0.6) return;
      const [offset, end] = [sent, Math.min(SAMPLES, sent + world.below(12))];
      sent = end;
      link.send({
        type: "push",
        id: end,
        session,
        producer: "p",
        offset,
        values: values.slice(offset, end),
        times: times.slice(offset, end),
      });
    },
  };
}

function subscriber(world: World, session: string, expected) {
  const resume = {};
  let link: ReturnType<World["connect"]> | undefined;
  const hear = (message) => {
    if (message.type === "error") link = undefined;
    if (message.type === "error" || message.type === "subscribed") return;
    const { type, session: name, epoch, seq } = message;
    const seen = resume[name]?.seq ?? 0;
    if (type === "gap") {
      expect(message.reason).toBe("expired");
      expect(seq).toBeGreaterThan(seen + 1);
      expect(seq - 1).toBeLessThanOrEqual(SAMPLES - settings.retention.maxEstimates);
    } else {
      const wanted = Object.entries(expected[name]).map(([key, all]) => [
        key,
        all.slice(seen, seen + message.value.length),
      ]);
      expect(joined([message])).toEqual(Object.fromEntries(wanted));
    }
    resume[name] = { epoch, seq: seq - 1 + (message.value?.length ?? 0) };
  };
  return {
    done: () => (session === "t.*" ? names : [session]).every((name) => resume[name]?.seq === SAMPLES),
    step() {
      // Polling may itself give the link up.
      if (link?.poll() && link) return;
      link = world.connect(hear);
      link.send({ type: "subscribe", session, resume, last: "all" });
    },
  };
}

/** Joins in mid-stream, and must hear of each alert then active and of each event after, or be told of a gap. */
function alertSubscriber(world: World, expected) {
  const resume = {};
  const activeAt = (name: string, event: number) => {
    const latest = new Map(expected[name].slice(0, event).map((alert) => [alert.name, alert]));
    return [...latest.values()].filter(({ state }) => state === "raised").sort((a, b) => a.event - b.event);
  };
  let link: ReturnType<World["connect"]> | undefined;
  const hear = (message) => {
    const { type, session: name, epoch, event } = message;
    if (type === "error") link = undefined;
    else if (type === "subscribed") {
      for (const [name, position] of Object.entries(message.positions)) {
        if (!resume[name])
          expect(position.pending ?? []).toEqual(activeAt(name, position.event).map((alert) => alert.event));
        // An alert that was cleared, and has expired too, is no longer owed.
        resume[name] = position;
      }
    } else if (type === "event_gap") {
      expect(message.reason).toBe("expired");
      expect(event - 1).toBeGreaterThan(resume[name]?.event ?? 0);
      expect(event - 1).toBeLessThanOrEqual(expected[name].length - settings.retention.maxEvents);
      expect(activeAt(name, event - 1)).toEqual(expect.arrayContaining(message.active));
      resume[name] = { epoch, seq: 0, event: event - 1 };
    } else {
      resume[name] ??= { epoch, seq: 0, event: 0 };
      const next = resume[name].pending?.shift() ?? ++resume[name].event;
      expect(message).toEqual(expected[name][next - 1]);
    }
  };
  return {
    done: () =>
      names.every((name) => resume[name]?.event === expected[name].length && !resume[name].pending?.length),
    step() {
      if (link?.poll() && link) return;
      if (world.faults && Object.keys(resume).length === 0 && world.random() < 0.98) return;
      link = world.connect(hear);
      link.send({ type: "subscribe", session: "t.*", alerts: "only", positions: true, resume });
    },
  };
}

async function simulate(seed: number) {
  const world = new World(randomOf(seed));
  const jitter = vi.spyOn(Math, "random").mockImplementation(randomOf(-seed));
  const series = Object.fromEntries(names.map((name) => [name, seriesOf(world.random, SAMPLES)]));
  const expected = await undisturbed(series);
  const producers = names.map((name) => producer(world, name, series[name]));
  const subscribers = ["t.*", "t.*", "t.rm"].map((session) => subscriber(world, session, expected));
  const events = Object.fromEntries(names.map((name) => [name, plainEventsOf(name, expected[name])]));
  subscribers.push(alertSubscriber(world, events), alertSubscriber(world, events));
  try {
    for (let step = 0; !subscribers.every(({ done }) => done()) || world.faults; step++) {
      expect(step, "steps taken").toBeLessThan(MAX_STEPS);
      for (const actor of [...producers, ...subscribers]) actor.step();
      const { engine } = world.nodes[world.below(2)].service;
      if (world.chance(0.01)) world.restart(world.below(2));
      if (world.chance(0.01)) engine.retention.run().catch(() => {});
      for (const [i, name] of names.entries()) {
        const stored = (await readExtent(world.disk, name))?.seq ?? 0;
        expect(stored, "stored against acknowledged").toBeGreaterThanOrEqual(producers[i].acknowledged());
      }
      // Nodes hear nothing of each other here, which is the worst that pub/sub can do.
      if (step % 50 === 0) engine.feed.recovered();
      if (producers.every(({ acknowledged }) => acknowledged() === SAMPLES)) world.faults = false;
      await (world.faults ? turn() : new Promise((resolve) => setTimeout(resolve, 1)));
    }
    for (const name of names) {
      expect(await readExtent(world.disk, name)).toMatchObject({
        seq: SAMPLES,
        event: events[name].length,
      });
    }
  } finally {
    for (const node of world.nodes) node.stop();
    jitter.mockRestore();
  }
}

const seeds = process.env.SEED
  ? [Number(process.env.SEED)]
  : Array.from({ length: Number(process.env.SEEDS ?? 25) }, (_, i) => i + 1);

test.each(seeds)(
  "duplicates, disconnects, store failures and restarts change nothing, with SEED=%i",
  simulate,
);
