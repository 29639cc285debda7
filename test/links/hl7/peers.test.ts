import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { fileWith } from "../../cli/run-command.js";
import { CUFF, HR, obx, oru, stamp, TEMP } from "../../inputs/hl7/messages.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { startRedis } from "../../support/redis.js";
import { freePort, scratchFolder, spawnServer } from "../../support/server.js";
import { dial, frame, historyOf, startWard } from "./ward.js";

const beats = [1, 2].map((second) =>
  oru([obx(HR, 60 + second)], { time: stamp(second), header: { 10: second } }),
);
const rules = [{ match: "*", filter: { type: "rm", width: 5, minNonNAs: 3, warmup: "grow" } }];

describeWith(["mllp_send"], "with python-hl7", () => {
  test("mllp_send gets an AA for each message", async () => {
    const ward = await startWard();
    const args = [
      "--loose",
      "--file",
      fileWith(beats.join(""), "beats.hl7"),
      "--port",
      `${ward.hl7Port}`,
      "127.0.0.1",
    ];
    // It exits with 0 whatever the answer.
    const { stdout } = await promisify(execFile)("mllp_send", args);
    expect(stdout.match(/MSA\|\w+\|\w+/g)).toEqual(["MSA|AA|1", "MSA|AA|2"]);
    expect((await ward.history("hr")).value).toEqual([61, 62]);
  });

  test("its asyncio server can be dialled", async () => {
    // Debian's own interpreter, which has the package that mllp_send comes in.
    const gateway = spawn("/usr/bin/python3", [
      fileURLToPath(new URL("gateway.py", import.meta.url)),
      ...beats,
    ]);
    onTestFinished(() => void gateway.kill());
    const lines = createInterface(gateway.stdout)[Symbol.asyncIterator]();
    const nextLine = async () => (await lines.next()).value;
    const port = Number(await nextLine());
    const ward = await startWard({ listen: undefined, connect: { host: "127.0.0.1", port } });
    expect([await nextLine(), await nextLine()]).toEqual(["ACK MSA|AA|1", "ACK MSA|AA|2"]);
    expect((await ward.history("hr")).value).toEqual([61, 62]);
  });
});

test("a stream gives the same in one write, byte by byte, and with the server killed along the way", {
  timeout: 120_000,
}, async () => {
  const beds = ["A", "B", "C"];
  const messages = Array.from({ length: 120 }, (_, i) =>
    oru([obx(HR, 60 + ((i * 7) % 11)), obx(CUFF, 120 + Math.floor(i / 30), { 14: stamp(i - (i % 30)) })], {
      bed: beds[i % 3],
      time: stamp(i),
      patient: `${i % 3}-${Math.floor(i / 50)}`,
    }),
  );
  async function resultOf(server) {
    const histories = await Promise.all(
      beds.flatMap((bed) => ["hr", "nibp.sys"].map((channel) => historyOf(server, channel, bed))),
    );
    return histories.map(({ epoch: _, ...history }) => history);
  }

  const whole = await startWard({}, { rules });
  await (await whole.dial()).send(...messages);
  const expected = await resultOf(whole);
  expect(expected.map(({ value }) => value.length)).toEqual([40, 4, 40, 4, 40, 4]);

  const slow = await startWard({}, { rules });
  const trickle = await slow.dial();
  for (const byte of messages.map(frame).join(""))
    await new Promise((resolve) => trickle.socket.write(byte, () => setImmediate(resolve)));
  await expect.poll(() => trickle.acks.length).toBe(messages.length);
  expect(await resultOf(slow)).toEqual(expected);

  const port = await freePort();
  const settings = { rules, dataDir: scratchFolder(), hl7: [{ listen: { port } }] };
  let acknowledged = 0;
  for (const upTo of [55, 105]) {
    const server = await spawnServer(settings);
    const monitor = await dial(port);
    await monitor.send(...messages.slice(acknowledged, upTo - 20));
    monitor.socket.write(
      messages
        .slice(upTo - 20, upTo)
        .map(frame)
        .join(""),
    );
    await once(monitor.socket, "data");
    await server.stop("SIGKILL");
    await monitor.closed;
    // As if the last ACKs had been lost.
    acknowledged += monitor.acks.length - 7;
  }
  const server = await spawnServer(settings);
  await (await dial(port)).send(...messages.slice(acknowledged));
  expect(await resultOf(server)).toEqual(expected);
});

describeWith(["redis-server"], "on two nodes", () => {
  test("a bed may move between them, with its resends, its second probe and its patient", async () => {
    const settings = { rules, store: (await forTest(startRedis())).url };
    const nodes = [await startWard({}, settings), await startWard({}, settings)];
    const send = async (node: number, ...messages: string[]) => (await nodes[node].dial()).send(...messages);
    const probes = [obx(TEMP, 30, { 4: "1" }), obx(TEMP, 38, { 4: "2" })];
    const at = (second: number, patient: string, rows = probes) =>
      oru(rows, { time: stamp(second), patient });
    await send(1, at(0, "a", [probes[0]]));
    await send(0, at(1, "a"), at(2, "a"), at(3, "a"));
    await send(1, at(2, "a", [probes[1]]), at(4, "a", [probes[1]]), at(5, "b", [probes[1]]));
    await send(0, at(6, "b"), at(7, "b"));
    expect((await nodes[1].history("temp")).level).toEqual([null, null, 30, 30, null, null]);
    expect((await nodes[1].history("temp:2.150344")).level).toEqual([null, null, 38, 38, null, null, 38]);
  });
});
