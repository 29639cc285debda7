// Loaded into the server under test. It answers each message with the longest stall since the one before.

import { existsSync, readFileSync } from "node:fs";

export interface Stall {
  wallMs: number;
  /** Without the time for which other processes had the core. */
  cpuMs: number;
}

const LINUX_THREAD_TIMES = "/proc/thread-self/schedstat";
const hasThreadTimes = existsSync(LINUX_THREAD_TIMES);

/** Of the event loop's thread where the system tells that, and otherwise of the whole process. */
function cpuMs(): number {
  if (hasThreadTimes) return Number.parseInt(readFileSync(LINUX_THREAD_TIMES, "utf8"), 10) / 1e6;
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

const read = (): Stall => ({ wallMs: performance.now(), cpuMs: cpuMs() });
let last = read();
let longest: Stall = { wallMs: 0, cpuMs: 0 };

function tick(): void {
  const now = read();
  longest.wallMs = Math.max(longest.wallMs, now.wallMs - last.wallMs);
  longest.cpuMs = Math.max(longest.cpuMs, now.cpuMs - last.cpuMs);
  last = now;
}

setInterval(tick, 1).unref();
process.on("message", () => {
  tick();
  process.send?.(longest);
  longest = { wallMs: 0, cpuMs: 0 };
});
