import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { StartupError } from "../../protocol/startup-error.js";
import type { Credentials } from "../../tls-files.js";
import { hostAndPort, networkMatcher, plainAddress } from "./addresses.js";
import type { MllpConnection, Shared } from "./connection.js";
import type { Hl7Entry } from "./settings.js";

const HANDSHAKE_TIMEOUT_MS = 10_000;

/** What a listener or a dialer is given. */
export interface Endpoint extends Shared {
  /** The entry's place in the settings, such as `hl7[0]`. */
  setting: string;
  /** A reload replaces these two. */
  entry: Hl7Entry;
  credentials: Credentials | undefined;
  /** Every open connection of the link. */
  connections: ReadonlySet<MllpConnection>;
  /** Starts to read a socket, and resolves when it has ended. */
  serve(socket: Socket, peer: string): Promise<void>;
}

/** A port that monitors connect to. */
export class Listener {
  readonly #endpoint: Endpoint;
  readonly #address: { host: string; port: number };
  readonly #server: Server;
  /** Those still in their TLS handshake are among them. */
  readonly #sockets = new Set<Socket>();
  #accept!: (socket: Socket) => void;
  isAllowed!: (peer: string) => boolean;
  address: string;

  constructor(endpoint: Endpoint, address: { host: string; port: number }) {
    this.#endpoint = endpoint;
    this.#address = address;
    this.address = hostAndPort(address.host, address.port);
    const { report, way, host, connections } = endpoint;
    this.configure();
    // Half open, so that a sender which has finished writing still gets its ACKs.
    this.#server = createServer({ allowHalfOpen: true }, (socket) => {
      const peer = plainAddress(socket.remoteAddress);
      const { maxHl7Connections } = host.engine.limits;
      if (!this.isAllowed(peer)) {
        report.refusedConnection(
          way,
          "address",
          peer,
          `${peer} is not in ${endpoint.setting}.allowFrom: add it there if it is yours`,
        );
      } else if (Math.max(this.#sockets.size, connections.size) >= maxHl7Connections) {
        report.refusedConnection(way, "limit", peer, `limits.maxHl7Connections is ${maxHl7Connections}`);
      } else {
        this.#sockets.add(socket.once("close", () => this.#sockets.delete(socket)));
        return this.#accept(socket);
      }
      socket.destroy();
    });
  }

  /** Admits new connections by the endpoint's present entry and credentials. */
  configure(): void {
    const { entry, credentials } = this.#endpoint;
    const serve = (socket: Socket) => void this.#endpoint.serve(socket, plainAddress(socket.remoteAddress));
    this.isAllowed = entry.allowFrom ? networkMatcher(entry.allowFrom) : () => true;
    this.#accept = credentials ? this.#withTls(credentials, serve) : serve;
  }

  /** Throws StartupError if the port cannot be had. */
  async start(): Promise<void> {
    const { setting, way, credentials, host: server } = this.#endpoint;
    const { host, port } = this.#address;
    try {
      // A whole ward reconnects at once after a restart.
      await once(
        this.#server.listen({ host, port, backlog: server.engine.limits.maxHl7Connections }),
        "listening",
      );
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      const cause =
        code === "EADDRINUSE" ? "it is in use: stop what holds it, or give another port" : message;
      throw new StartupError(`${setting}: cannot listen on ${host} port ${port}: ${cause}`);
    }
    this.#server.on("error", ({ message }) => way.warn("accept", `cannot accept a connection: ${message}`));
    this.address = hostAndPort(host, (this.#server.address() as AddressInfo).port);
    way.info(`taking MLLP${credentials ? " over TLS" : ""} at ${this.address}`);
  }

  /** Accepts no more connections. */
  stop(): void {
    this.#server.close();
  }

  destroy(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  #withTls(credentials: Credentials, serve: (socket: Socket) => void): (socket: Socket) => void {
    const requestCert = credentials.ca !== undefined;
    const server = createTlsServer(
      { ...credentials, requestCert, handshakeTimeout: HANDSHAKE_TIMEOUT_MS },
      serve,
    );
    server.on("tlsClientError", ({ code }: NodeJS.ErrnoException, socket) => {
      // A reset with no fault in a certificate is a balancer's health check, which connects and leaves.
      const cause = socket.authorizationError ?? (code === "ECONNRESET" ? undefined : code);
      const peer = plainAddress(socket.remoteAddress);
      const { report, way } = this.#endpoint;
      if (cause) report.refusedConnection(way, "tls", peer, `its TLS handshake failed (${cause})`);
      socket.destroy();
    });
    return (socket) => server.emit("connection", socket);
  }
}
