import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createFilter } from "steadyline/dsp";
import { freePort, launch, type Running, scratchFolder } from "../service/processes.js";
import { blocksOf, type Feed, FILTER } from "./feeds.js";

/** Its blocks are longer than the data, so all of it stays in the head, and no compaction runs beside the reads. */
export async function startPrometheus(): Promise<Running> {
  const [folder, address] = [scratchFolder(), `127.0.0.1:${await freePort()}`];
  writeFileSync(join(folder, "config.yaml"), "");
  const flags = [
    `--config.file=${join(folder, "config.yaml")}`,
    `--web.listen-address=${address}`,
    "--web.enable-remote-write-receiver",
    `--storage.tsdb.path=${join(folder, "data")}`,
    "--storage.tsdb.min-block-duration=100d",
    "--storage.tsdb.retention.time=10y",
  ];
  const { stop } = await launch("prometheus", flags, /ready to receive web requests/);
  return { url: `http://${address}`, stop };
}

// Remote write takes a protobuf message in Snappy's block format. Both are simple enough to write, if not to read.

function writeVarint(buffer: Buffer, whole: number, start: number): number {
  let [rest, at] = [whole, start];
  for (; rest >= 128; rest = Math.floor(rest / 128)) buffer[at++] = 128 | (rest & 127);
  buffer[at] = rest;
  return at + 1;
}

function varint(whole: number): Buffer {
  const buffer = Buffer.alloc(8);
  return buffer.subarray(0, writeVarint(buffer, whole, 0));
}

/** A protobuf field that holds a string or a message. */
function field(number: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([varint(8 * number + 2), varint(body.length), body]);
}

const label = (name: string, value: string) =>
  field(1, field(1, Buffer.from(name)), field(2, Buffer.from(value)));

/** Field 2 for each sample, with its value as field 1 and its time as field 2. */
function samplesOf(values: ArrayLike<number>, startMs: number, periodMs: number): Buffer {
  const buffer = Buffer.allocUnsafe(20 * values.length);
  let at = 0;
  for (let i = 0; i < values.length; i++) {
    const start = at;
    buffer[start] = 0x12;
    buffer[start + 2] = 0x09;
    buffer.writeDoubleLE(values[i], start + 3);
    buffer[start + 11] = 0x10;
    at = writeVarint(buffer, startMs + i * periodMs, start + 12);
    buffer[start + 1] = at - start - 2;
  }
  return buffer.subarray(0, at);
}

/** One literal, which compresses nothing. */
function snappy(bytes: Buffer): Buffer {
  const tag = Buffer.alloc(5, 63 << 2);
  tag.writeUInt32LE(bytes.length - 1, 1);
  return Buffer.concat([varint(bytes.length), tag, bytes]);
}

/** Stores the levels that Steadyline makes of a feed, as `level{session}`. */
export async function writeFeed(url: string, feed: Feed): Promise<void> {
  const filter = createFilter(FILTER);
  const labels = [label("__name__", "level"), label("session", feed.session)];
  for (const { values, startTime, periodMs } of blocksOf({ ...feed, singly: [] })) {
    const series = field(1, ...labels, samplesOf(filter.push(values).level, startTime, periodMs));
    const response = await fetch(`${url}/api/v1/write`, {
      method: "POST",
      headers: { "content-type": "application/x-protobuf", "content-encoding": "snappy" },
      body: new Uint8Array(snappy(series)),
    });
    if (!response.ok) throw new Error(`Prometheus refused a write: ${await response.text()}`);
  }
}

/** The path that gives the mean level in each step. Prometheus looks back from a time, so that is each step's last. */
export function meansPath(match: string, fromMs: number, toMs: number, stepMs: number): string {
  const lastOf = (timeMs: number) => `${(Math.floor(timeMs / stepMs) * stepMs + stepMs - 1) / 1000}`;
  const query = `avg_over_time(level{session=~"${match.replace("*", ".*")}"}[${stepMs - 1}ms])`;
  const fields = { query, start: lastOf(fromMs), end: lastOf(toMs - 1), step: `${stepMs}ms` };
  return `/api/v1/query_range?${new URLSearchParams(fields)}`;
}

export function meansOf(answer: string): number[][] {
  const result: { values: [time: number, mean: string][] }[] = JSON.parse(answer).data.result;
  return result.map(({ values }) => values.map(([, mean]) => Number(mean)));
}
