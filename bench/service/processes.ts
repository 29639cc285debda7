import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const fileOf = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const root = mkdtempSync(join(tmpdir(), "steadyline-bench-"));
const children = new Set<ChildProcess>();

process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
  rmSync(root, { recursive: true, force: true });
});
process.on("SIGINT", () => process.exit(130));

/** Under TMPDIR, so set that to measure another disk. */
export const scratchFolder = () => mkdtempSync(join(root, "run-"));

export interface Running {
  url: string;
  stop(): Promise<void>;
}

export async function launch(program: string, args: string[], ready: RegExp): Promise<Running> {
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(child, "exit").then(() => void children.delete(child));
  children.add(child);
  let output = "";
  const url = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        output += chunk;
        const found = ready.exec(output);
        if (found) resolve(found[1]);
      });
    }
    void exited.then(() => reject(new Error(`${program} did not start: ${output}`)));
  });
  const stop = () => {
    child.kill();
    return exited;
  };
  return { url, stop };
}

const LISTENING = /listening on ([^"]+)"/;

export const startRelay = () => launch(process.execPath, ["--import", "tsx", fileOf("relay.ts")], LISTENING);

const rules = [
  {
    match: "wave.*",
    filter: { type: "butter", order: 4, band: "pass", cutoff: [0.5, 40], sampleRateHz: 500 },
  },
  { match: "wide.*", filter: { type: "rm", width: 1001 } },
  { match: "*", filter: { type: "rm", width: 41 } },
];

/** The same rules with alerts. The series of `draw` crosses the limit now and then, so that events are stored too. */
export const rulesWithAlerts = (quietMs: number) =>
  rules.map((rule) => ({
    ...rule,
    alerts: [
      { name: "high", above: 95, clearAt: 90, forMs: 100 },
      { name: "quiet", quietMs },
    ],
  }));

export interface Build {
  /** The folder of another built copy of the project, to run in place of this one. */
  folder?: string;
  nodeFlags?: string[];
}

export interface RunningNode extends Running {
  /** Replaces its config file, for a reload to find. */
  writeConfig(settings: object): void;
}

/** The built server, with the default settings: synced commits, validation and metrics all on. */
export async function startSteadyline(settings: object = {}, build: Build = {}): Promise<RunningNode> {
  const { folder = fileOf("../.."), nodeFlags = [] } = build;
  const dataDir = scratchFolder();
  const config = join(dataDir, "config.json");
  const writeConfig = (own: object) =>
    writeFileSync(config, JSON.stringify({ port: 0, dataDir, rules, ...own }));
  writeConfig(settings);
  const profile = process.env.PROFILE_DIR ? ["--cpu-prof", `--cpu-prof-dir=${process.env.PROFILE_DIR}`] : [];
  const running = await launch(
    process.execPath,
    [...profile, ...nodeFlags, join(folder, "dist/cli/main.js"), "serve", "--config", config],
    LISTENING,
  );
  return { ...running, writeConfig };
}

export function isInstalled(program: string): boolean {
  if (spawnSync(program, ["--version"]).status === 0) return true;
  console.error(`${program} is not installed, so its figures are left out`);
  return false;
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}

/** A Redis that syncs every write. */
export async function startRedis(): Promise<Running> {
  const port = await freePort();
  const flags = `--bind 127.0.0.1 --port ${port} --appendonly yes --appendfsync always --dir`.split(" ");
  const { stop } = await launch("redis-server", [...flags, scratchFolder(), "--save", ""], /Ready to accept/);
  return { url: `redis://127.0.0.1:${port}`, stop };
}

/** One node on a Redis of its own. */
async function startOnRedis(settings: object = {}, build?: Build): Promise<Running> {
  const redis = await startRedis();
  const node = await startSteadyline({ store: redis.url, ...settings }, build);
  return { url: node.url, stop: () => node.stop().then(redis.stop) };
}

export type Contender = [name: string, start: (settings?: object, build?: Build) => Promise<Running>];

/** Steadyline on each store that can be run here. */
export function onEachStore(): Contender[] {
  const embedded: Contender = ["Steadyline", startSteadyline];
  return isInstalled("redis-server") ? [embedded, ["Steadyline on Redis", startOnRedis]] : [embedded];
}

export async function using<Result>(
  start: () => Promise<Running>,
  measure: (url: string) => Promise<Result>,
) {
  const running = await start();
  return measure(running.url).finally(running.stop);
}

/** Runs several servers side by side. */
export async function usingAll<Result>(
  starts: (() => Promise<Running>)[],
  measure: (urls: string[]) => Promise<Result>,
): Promise<Result> {
  if (starts.length === 0) return measure([]);
  return using(starts[0], (url) => usingAll(starts.slice(1), (urls) => measure([url, ...urls])));
}

export async function metric(url: string, name: string): Promise<number> {
  const lines = (await (await fetch(`${url}/metrics`)).text()).split("\n");
  return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length));
}
