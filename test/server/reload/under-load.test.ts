import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { HR, obx, oru, stamp } from "../../inputs/hl7/messages.js";
import { dial } from "../../links/hl7/ward.js";
import { untilConnected } from "../../links/mqtt/linked-server.js";
import { MOSQUITTO, startMosquitto } from "../../support/mosquitto.js";
import { describeWith } from "../../support/programs.js";
import { freePort, scratchFolder, spawnServer } from "../../support/server.js";
import { count, openSocket } from "../../support/socket.js";
import { ADMIN, bearer, rule } from "./reloadable.js";

const RELOADS = 12;
const SENDERS = [1, 2, 3];
const BURST = 5;

describeWith(MOSQUITTO, "reloads by SIGHUP and HTTP, with HL7, MQTT and WebSocket senders at work", () => {
  test("lose no sample and drop no socket", async () => {
    const [broker, hl7Port] = [await startMosquitto(), await freePort()];
    // Each differs from the one before in its rules, formulas, tokens, limits, mappings and topics.
    const settings = (round: number) => ({
      rules: [rule("*", { label: `round ${round}` })],
      derive: [{ session: "ws-*.copy", inputs: { x: "ws-*.x" }, formula: `x.value + 0 * ${round}` }],
      tokens: [{ token: `the-token-of-round-${round}`, role: "read" }, ADMIN],
      limits: { maxSessions: 1000 + round },
      hl7: [{ listen: { port: hl7Port }, missingValues: [-round - 1] }],
      mqtt: {
        url: broker.url,
        clientId: "node",
        topics: [`round/${round}`, round % 2 ? "mqtt/+" : "mqtt/#"],
      },
    });
    const server = await spawnServer({ dataDir: scratchFolder(), ...settings(0) });
    const first = JSON.parse(readFileSync(server.config, "utf8"));
    await untilConnected(server);
    const open = () => openSocket(server.wsUrl, { headers: bearer(ADMIN) });
    const watcher = await open();
    await watcher.ask({ type: "subscribe", session: "*" });

    const senders = new Map<string, (values: number[]) => Promise<unknown>>();
    for (const n of SENDERS) {
      const [monitor, sensor, socket] = [await dial(hl7Port), await broker.client(), await open()];
      const message = (value) => oru([obx(HR, value)], { bed: `ICU^${n}^B`, time: stamp(value) });
      senders.set(`ICU-${n}-B.hr`, (values) => monitor.send(...values.map(message)));
      senders.set(`mqtt.${n}.x`, (values) =>
        sensor.send(
          `mqtt/${n}`,
          values.map((x) => ({ x })),
        ),
      );
      senders.set(`ws-${n}.x`, (values) =>
        socket.ask({
          type: "push",
          session: `ws-${n}.x`,
          values,
          times: values.map((value) => 1000 * value),
        }),
      );
    }
    const sent = new Map([...senders.keys()].map((session) => [session, 0]));
    let isSending = true;
    const sending = [...senders].map(async ([session, send]) => {
      for (let last = BURST; isSending; last += BURST) {
        await send(count(last - BURST + 1, last));
        sent.set(session, last);
        await sleep(10);
      }
    });
    async function untilAllSendMore() {
      const before = new Map(sent);
      await expect.poll(() => [...sent].every(([session, last]) => last > before.get(session))).toBe(true);
    }

    for (let round = 1; round <= RELOADS; round++) {
      await untilAllSendMore();
      writeFileSync(server.config, JSON.stringify({ ...first, ...settings(round) }));
      if (round % 2) server.child.kill("SIGHUP");
      else await server.call("POST", "/v1/reload", undefined, bearer(ADMIN));
      await expect.poll(() => server.log().match(/reloaded the settings: changed/g)?.length).toBe(round);
    }
    writeFileSync(server.config, "{ port: ");
    server.child.kill("SIGHUP");
    await expect.poll(server.log).toContain("the reload changed nothing");
    await untilAllSendMore();
    isSending = false;
    await Promise.all(sending);

    for (const n of SENDERS) sent.set(`ws-${n}.copy`, sent.get(`ws-${n}.x`));
    for (const [session, last] of sent) {
      await expect.poll(() => watcher.series(session).value.at(-1), { message: session }).toBe(last);
      const path = `/v1/sessions/${session}/estimates?format=csv`;
      const rows = (await server.call("GET", path, undefined, bearer(ADMIN))).body
        .trim()
        .split("\n")
        .slice(1);
      expect(
        rows.map((row) => Number(row.split(",")[2])),
        session,
      ).toEqual(count(1, last));
      expect(watcher.series(session).value, session).toEqual(count(1, last));
    }
    // No sender above would connect again.
    expect(await server.metric("steadyline_sockets")).toBe(SENDERS.length + 1);
    expect(await server.metric("steadyline_hl7_connections")).toBe(SENDERS.length);
    expect(broker.log().match(/New client connected .* as node/g)).toHaveLength(1);
    expect(server.log()).toMatch(/9 sessions differ .* steadyline retune '\*'/);
  }, 120_000);
});
