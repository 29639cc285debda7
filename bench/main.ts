import { availableParallelism, cpus } from "node:os";
import { benchDashboard } from "./dashboard/index.js";
import { benchDerived } from "./derived/index.js";
import { benchHistory } from "./history/index.js";
import { benchHl7 } from "./hl7/index.js";
import { benchKernels } from "./kernels/index.js";
import { benchParsers } from "./parsers/index.js";
import { benchQuality } from "./quality/index.js";
import { benchScale } from "./scale/index.js";
import {
  benchAlerts,
  benchFairness,
  benchFanOut,
  benchLatency,
  benchMemory,
  benchSustained,
  benchThroughput,
} from "./service/index.js";
import { SOAK_MINUTES, soak } from "./service/soak.js";
import { benchStalls } from "./stalls/index.js";

/** No part takes this long unless it is stuck. */
const PART_LIMIT_MS = 15 * 60_000;

const usual: Record<string, () => Promise<void>> = {
  kernels: benchKernels,
  throughput: benchThroughput,
  latency: benchLatency,
  fanout: benchFanOut,
  fairness: benchFairness,
  memory: benchMemory,
  alerts: benchAlerts,
  history: benchHistory,
  derived: benchDerived,
  dashboard: benchDashboard,
  hl7: benchHl7,
  parsers: benchParsers,
  stalls: benchStalls,
};
const parts: typeof usual = {
  ...usual,
  quality: benchQuality,
  scale: benchScale,
  sustained: benchSustained,
  soak,
};

const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(usual);
if (asked.some((name) => !Object.hasOwn(parts, name))) {
  console.error(`usage: npm run bench -- [${Object.keys(parts).join("] [")}]`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}\n`);
for (const name of asked) {
  const limit = setTimeout(
    () => {
      throw new Error(`${name} did not end`);
    },
    PART_LIMIT_MS + (name === "soak" ? SOAK_MINUTES * 60_000 : 0),
  );
  await parts[name]();
  clearTimeout(limit);
}
