import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { Backoff } from "../backoff.js";
import { hostAndPort } from "./addresses.js";
import type { Endpoint } from "./listener.js";

const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;
const CONNECT_TIMEOUT_MS = 10_000;
/** A connection that ends sooner does not shorten the wait for the next. */
const SETTLED_MS = 10_000;

/** Keeps a connection to a gateway that must be dialled. The gateway sends, and is answered, as on any other. */
export class MllpDialer {
  readonly #endpoint: Endpoint;
  readonly #address: { host: string; port: number };
  readonly #stopping = new AbortController();
  #socket: Socket | undefined;
  isConnected = false;

  constructor(endpoint: Endpoint, address: { host: string; port: number }) {
    this.#endpoint = endpoint;
    this.#address = address;
  }

  async start(): Promise<void> {
    void this.#run();
  }

  /** Dials no more. */
  stop(): void {
    this.#stopping.abort();
  }

  destroy(): void {
    this.#socket?.destroy();
  }

  async #run(): Promise<void> {
    const { report, setting, serve } = this.#endpoint;
    const { host, port } = this.#address;
    const { signal } = this.#stopping;
    const gateway = hostAndPort(host, port);
    const backoff = new Backoff(FIRST_RETRY_MS, MAX_RETRY_MS);
    while (!signal.aborted) {
      try {
        const socket = await this.#dial();
        const connectedAt = performance.now();
        report.log.info(`connected to ${gateway}`);
        this.isConnected = true;
        await serve(socket, host);
        this.isConnected = false;
        if (performance.now() - connectedAt > SETTLED_MS) backoff.reset();
        if (!signal.aborted) report.log.warn(`lost ${setting}`, `lost ${gateway}; dialling again`);
      } catch (error) {
        const { message, code } = error as NodeJS.ErrnoException;
        if (!signal.aborted)
          report.log.warn(
            `dial ${setting}`,
            `cannot connect to ${gateway} (${message || code}); trying again`,
          );
      }
      await backoff.wait(signal);
    }
  }

  async #dial(): Promise<Socket> {
    const { credentials } = this.#endpoint;
    const { host, port } = this.#address;
    const options = { host, port, allowHalfOpen: true };
    const socket = credentials
      ? connectTls({ ...options, ...credentials, servername: isIP(host) ? undefined : host })
      : connect(options);
    this.#socket = socket.on("error", () => {});
    const timer = setTimeout(() => socket.destroy(new Error("no answer")), CONNECT_TIMEOUT_MS);
    try {
      await once(socket, credentials ? "secureConnect" : "connect", { signal: this.#stopping.signal });
      return socket;
    } finally {
      clearTimeout(timer);
    }
  }
}
