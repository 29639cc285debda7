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
  readonly address: string;
  isConnected = false;

  constructor(endpoint: Endpoint, address: { host: string; port: number }) {
    this.#endpoint = endpoint;
    this.#address = address;
    this.address = hostAndPort(address.host, address.port);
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
    const { way, setting, serve } = this.#endpoint;
    const { signal } = this.#stopping;
    const gateway = this.address;
    const backoff = new Backoff(FIRST_RETRY_MS, MAX_RETRY_MS);
    while (!signal.aborted) {
      try {
        const socket = await this.#dial();
        const connectedAt = performance.now();
        way.info(`connected to ${gateway}`);
        this.isConnected = true;
        await serve(socket, this.#address.host);
        this.isConnected = false;
        if (performance.now() - connectedAt > SETTLED_MS) backoff.reset();
        if (!signal.aborted) way.warn("lost", `lost ${gateway}; dialling again`, { scope: null });
      } catch (error) {
        const { message, code } = error as NodeJS.ErrnoException;
        if (!signal.aborted)
          way.warn(
            "dial",
            `cannot connect to ${gateway} (${message || code}): check ${setting}.connect, and that the gateway runs; trying again`,
            { scope: null },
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
