import { type ChildProcess, execFile, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { connectAsync } from "mqtt";
import { onTestFinished } from "vitest";
import { findProgram } from "./programs.js";
import { scratchFolder } from "./server.js";

export const MOSQUITTO = ["mosquitto", "mosquitto_pub"];
export const run = promisify(execFile);

/** A broker on loopback that keeps its sessions on disk. Call it inside a test, with whose end it ends. */
export async function startMosquitto(config: string[] = []) {
  const folder = scratchFolder();
  let child: ChildProcess | undefined;
  let [port, log] = [0, ""];

  /** Starts it, or starts it again with the same port and data. */
  async function start(lines = config) {
    const fresh = port === 0;
    // Below the range that the system hands out, where no outgoing connection takes it during a restart.
    if (fresh) port = randomInt(22_000, 32_000);
    const file = join(folder, "mosquitto.conf");
    const common = [`user ${userInfo().username}`, `listener ${port} 127.0.0.1`, "allow_anonymous true"];
    const storage = ["persistence true", `persistence_location ${folder}/`, "max_queued_messages 100000"];
    writeFileSync(file, `${[...common, "set_tcp_nodelay true", ...storage, ...lines].join("\n")}\n`);
    child = spawn(findProgram("mosquitto"), ["-c", file], { stdio: ["ignore", "ignore", "pipe"] });
    const from = log.length;
    const ready = await new Promise((resolve) => {
      child.stderr.on("data", (text) => {
        log += text;
        if (log.includes(" running", from)) resolve(true);
      });
      child.on("close", () => resolve(false));
    });
    if (ready) return;
    if (!fresh || !log.includes("already in use", from)) throw new Error(`mosquitto did not start:\n${log}`);
    port = 0;
    await start(lines);
  }

  async function stop(signal: NodeJS.Signals = "SIGTERM") {
    if (child.exitCode !== null || child.signalCode !== null) return;
    child.kill(signal);
    // Mosquitto forgets a SIGTERM that comes just after it has logged "running".
    const again = setInterval(() => child.kill(signal), 250);
    await once(child, "close").finally(() => clearInterval(again));
  }

  onTestFinished(() => stop("SIGKILL"));
  await start();
  const url = `mqtt://127.0.0.1:${port}`;

  return {
    url,
    port,
    start,
    stop,
    log: () => log,
    /** It then keeps its connections and answers nothing, as behind a cut cable. */
    freeze: () => child.kill("SIGSTOP"),
    thaw: () => child.kill("SIGCONT"),
    /** One message by `mosquitto_pub`, at QoS 1 unless the flags say otherwise. */
    async pub(topic: string, payload: unknown, ...flags: string[]) {
      const text = typeof payload === "string" ? payload : JSON.stringify(payload);
      const message = text === "" ? ["-n"] : ["-m", text];
      await run("mosquitto_pub", [
        "-h",
        "127.0.0.1",
        "-p",
        `${port}`,
        "-q",
        "1",
        "-t",
        topic,
        ...message,
        ...flags,
      ]);
    },
    /** A client that publishes quickly, and keeps what it hears on `filter`. */
    async client(filter?: string, options = {}) {
      const client = await connectAsync(url, { reconnectPeriod: 50, ...options });
      onTestFinished(() => client.endAsync(true));
      // Each message of a burst waits for the socket to drain.
      client.stream.setMaxListeners(0);
      const heard = [];
      client.on("message", (topic, payload) => heard.push({ topic, ...JSON.parse(String(payload)) }));
      if (filter) await client.subscribeAsync(filter, { qos: 1 });
      const send = (topic: string, payloads: unknown[], qos: 0 | 1 = 1) =>
        Promise.all(payloads.map((payload) => client.publishAsync(topic, JSON.stringify(payload), { qos })));
      return { heard, send };
    },
  };
}
