import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { readConfigFile } from "../../src/server/config-file.js";
import { syncedWrite } from "../service/loads.js";
import { quantiles } from "../service/peers.js";
import { freePort, metric, startSteadyline, using } from "../service/processes.js";
import { printTable, whole } from "../table.js";
import { MllpSender, vitalsMessage } from "./sender.js";

const BEDS = Number(process.env.BEDS ?? 1000);
const SECONDS = Number(process.env.HL7_SECONDS ?? 60);
const ROWS = 20;
const WARM_UP_SECONDS = 5;

/** Milliseconds from when each message was due, whether or not it could be sent then, to its ACK. */
async function ward(url: string, port: number, connections: number) {
  const senders: MllpSender[] = [];
  for (let i = 0; i < connections; i++) senders.push(await MllpSender.open(port));
  const send = async (bed: number, timeMs: number) => {
    const code = await senders[bed % connections].send(vitalsMessage(bed, timeMs, ROWS));
    if (code !== "AA") throw new Error(`a message was answered with ${code}`);
  };
  // The first message of each bed creates its sessions.
  for (let bed = 0; bed < BEDS; bed++) await send(bed, Date.now() - 1000);

  const [start, startMs] = [performance.now(), Date.now()];
  const messages = BEDS * (WARM_UP_SECONDS + SECONDS);
  const latencies: number[] = [];
  /** How long after it was due each message was sent: the part of its latency that is this process's own. */
  const delays: number[] = [];
  const acks: Promise<void>[] = [];
  for (let sent = 0; sent < messages; await sleep(1)) {
    for (; sent < messages && (sent * 1000) / BEDS <= performance.now() - start; sent++) {
      const dueMs = (sent * 1000) / BEDS;
      const record = (list: number[]) => {
        if (dueMs >= WARM_UP_SECONDS * 1000) list.push(performance.now() - start - dueMs);
      };
      acks.push(send(sent % BEDS, startMs + dueMs).then(() => record(latencies)));
      record(delays);
    }
  }
  await Promise.all(acks);
  const perSecond = (1000 * messages) / (performance.now() - start);
  for (const sender of senders) sender.close();
  const [stored, expected] = [await metric(url, "steadyline_samples_total"), (messages + BEDS) * ROWS];
  if (stored !== expected) throw new Error(`${expected} rows were acknowledged, but ${stored} were stored`);
  return { perSecond, delayP99: quantiles(delays).p99, ...quantiles(latencies) };
}

/** A message a second from each bed, under the filters and alerts of examples/ward.yaml. */
export async function benchHl7(): Promise<void> {
  const settings = await readConfigFile(
    fileURLToPath(new URL("../../examples/ward.yaml", import.meta.url)),
    {},
  );
  const cells = ({ p50, p99, max }: ReturnType<typeof quantiles>) =>
    [p50, p99, max].map((ms) => ms.toFixed(1));
  const rows = [["one synced write to the disk, alone", "", ...cells(await syncedWrite()), ""]];
  for (const [name, connections] of [
    ["a connection for each bed", BEDS],
    ["one gateway's connection", 1],
  ] as const) {
    const port = await freePort();
    const start = () => startSteadyline({ ...settings, derive: [], hl7: [{ listen: { port } }] });
    const result = await using(start, (url) => ward(url, port, connections));
    rows.push([name, whole(result.perSecond), ...cells(result), result.delayP99.toFixed(1)]);
  }
  printTable(
    `HL7: ${whole(BEDS)} beds, each with one ${ROWS}-row message a second, for ${SECONDS} s`,
    ["to the ACK", "messages/s", "p50 ms", "p99 ms", "max ms", "sent late, p99 ms"],
    rows,
  );
}
