import {
  type AccessView,
  type Client,
  createClient,
  type DefinitionInput,
  type SessionView,
} from "../client/index.js";
import { matcher } from "../client/names.js";
import { ActiveAlerts } from "./alerts/active.js";

export const serverRoot = new URL(".", location.href).href;

/** The client, with what the server has said of the token and of its own clock. */
export class ServerLink {
  readonly client: Client;
  readonly alerts: ActiveAlerts;
  /** On the server's clock, when the connection was last made. */
  connectedAtMs = 0;
  #access: AccessView | undefined;
  /** What the server's clock read when the page's own steady one read zero. */
  #clockOriginMs = performance.timeOrigin;

  constructor(readonly token: string | undefined) {
    this.client = createClient(serverRoot, { token, maxRetryMs: 4000, heartbeatMs: 4000 });
    this.alerts = new ActiveAlerts(this.client);
  }

  get connected(): boolean {
    return this.client.state.status === "connected";
  }

  /** The server's clock: a wall display's own may be far out, or be set while the page is open. */
  now(): number {
    return this.#clockOriginMs + performance.now();
  }

  async refresh(): Promise<void> {
    this.connectedAtMs = this.now();
    await this.readAccess();
    this.connectedAtMs = this.now();
  }

  /** Also sets the clock, which stands still while a computer sleeps. */
  async readAccess(): Promise<void> {
    this.#access = await this.client.access();
    this.#clockOriginMs = this.#access.serverTime - performance.now();
  }

  /** The patterns that the token is limited to, if it is. */
  get scope(): string[] | undefined {
    return this.#access?.sessions.includes("*") ? undefined : this.#access?.sessions;
  }

  get tokenName(): string | undefined {
    return this.#access?.name;
  }

  get isAdmin(): boolean {
    return this.#access?.role === "admin";
  }

  get mayCreate(): boolean {
    return this.isAdmin || this.#access?.role === "write";
  }

  mayWrite(session: string): boolean {
    return this.mayCreate && this.#covers(session);
  }

  mayOperate(session: string): boolean {
    return (this.isAdmin || this.#access?.role === "operator") && this.#covers(session);
  }

  mayRetune(session: string): boolean {
    return this.isAdmin && this.#covers(session);
  }

  /** Where settings are tailored to a stay, a change ends with it too. Or else they would pass to the next patient. */
  retune(
    { session, definition, afterStay }: SessionView,
    changes: Partial<DefinitionInput>,
  ): Promise<SessionView> {
    return this.client.retune(session, { ...definition, ...changes }, afterStay && { until: "stay" });
  }

  #covers(session: string): boolean {
    return this.#access?.sessions.some((pattern) => matcher(pattern)(session)) ?? false;
  }

  /** A session name that the token covers, for an example. */
  get exampleName(): string {
    const patterns = this.#access?.sessions ?? [];
    const usual = "room-1.temperature";
    return patterns.some((one) => matcher(one)(usual)) ? usual : (patterns[0] ?? usual).replaceAll("*", "1");
  }
}
