import { setTimeout as sleep } from "node:timers/promises";
import type { IClientOptions } from "mqtt";
import type { BrokerConnection, ConnectionEvents } from "../broker/connection.js";
import type { MqttReport } from "../report.js";
import type { MqttIntake } from "./intake.js";
import { Subscriptions, shareOf } from "./subscriptions.js";

const POLL_MS = 20;
/** MQTT does not say when a backlog has ended. It has if all is acknowledged, and nothing more comes for this long. */
const QUIET_MS = 1500;
/** Under 3.1.1, a subscription from earlier settings cannot be found, and may keep the old session busy for ever. */
const MAX_DRAIN_MS = 600_000;

export interface HandOver {
  formerId: string;
  topics: string[];
  group: string | undefined;
  intake: MqttIntake;
  report: MqttReport;
  signal: AbortSignal;
  /** Connects with the link's options, changed by these. */
  connect(changes: IClientOptions, events: ConnectionEvents): BrokerConnection;
}

/** Connects, does the work, and disconnects. If the connection ends first, it rejects with the cause, if one is known. */
async function visit(
  { connect, signal }: HandOver,
  changes: IClientOptions,
  message: ConnectionEvents["message"],
  work: (connection: BrokerConnection, until: (isDone: () => boolean) => Promise<void>) => Promise<void>,
): Promise<void> {
  let [hasOpened, hasClosed] = [false, false];
  const connection = connect({ ...changes, will: undefined }, { open: () => (hasOpened = true), message });
  void connection.closed.then(() => (hasClosed = true));
  const until = async (isDone: () => boolean) => {
    for (; ; await sleep(POLL_MS)) {
      signal.throwIfAborted();
      if (hasClosed) throw await connection.closed;
      if (isDone()) return;
    }
  };
  await until(() => hasOpened);
  await work(connection, until);
  connection.end();
  await connection.closed;
}

/**
 * Moves from the broker's session under a former client id to the one under the link's own. The new session subscribes
 * before the old one stops collecting, so that no reading falls between them, and is read only after it, so that the
 * backlog comes first. It may be run again after a failure.
 */
export async function handOver(task: HandOver): Promise<void> {
  const { formerId, topics, group, intake, report } = task;
  const leave: ConnectionEvents["message"] = (_message, next) => next();

  await visit(task, {}, leave, async (connection, until) => {
    const subscriptions = new Subscriptions(connection, topics, group, report);
    await until(() => subscriptions.answered);
  });

  let busyAt = performance.now();
  let giveUpAt = busyAt + MAX_DRAIN_MS;
  let leftovers: Subscriptions | undefined;
  const take: ConnectionEvents["message"] = (message, next) => {
    if (message.packetId !== undefined) busyAt = performance.now();
    leftovers?.prune(message);
    intake.take(message);
    intake.whenRoom(next);
  };
  await visit(task, { clientId: formerId }, take, async (connection, until) => {
    leftovers = new Subscriptions(connection, [], group, report);
    let hasUnsubscribed = false;
    let idleAt = busyAt;
    connection.client.unsubscribe(
      topics.map((topic) => shareOf(group) + topic),
      () => (hasUnsubscribed = true),
    );
    await until(() => {
      if (!hasUnsubscribed || !intake.isIdle) busyAt = performance.now();
      else idleAt = performance.now();
      // Time spent waiting for the store does not count.
      if (busyAt - idleAt > QUIET_MS) giveUpAt = busyAt + MAX_DRAIN_MS;
      return performance.now() - busyAt > QUIET_MS || (performance.now() > giveUpAt && intake.isIdle);
    });
  });
  intake.redeliveries.forget();

  await visit(task, { clientId: formerId, clean: true, properties: undefined }, leave, async () => {});
  report.info(`took what waited under the former client id ${formerId}, and ended its session`);
}
