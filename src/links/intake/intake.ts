import type { IntakeView, WayIn } from "../../protocol/intake.js";
import type { Matcher } from "../../protocol/name-parts.js";
import type { LogHost } from "../throttled-log.js";
import { type LinkState, Way } from "./way.js";

/** The accounts of all of this node's ways in, since it started. */
export class Intake {
  readonly websocket: Way;
  readonly http: Way;
  readonly lineProtocol: Way;
  readonly fhir: Way;
  readonly #links: Way[] = [];
  readonly #host: LogHost;
  readonly #sinceMs: number;

  constructor(host: LogHost) {
    this.#host = host;
    this.#sinceMs = host.now();
    this.websocket = new Way(host, "websocket");
    this.http = new Way(host, "http");
    this.lineProtocol = new Way(host, "line-protocol");
    this.fhir = new Way(host, "fhir");
  }

  /** Opens an account for a link. `state` is asked at each view. */
  link(kind: WayIn["kind"], name: string, state: () => LinkState): Way {
    const way = new Way(this.#host, kind, name, state);
    this.#links.push(way);
    return way;
  }

  /** What a token with these sessions may see. With `about`, only the causes that mention it. */
  view(covers: Matcher, about = ""): IntakeView {
    const ways = [this.websocket, this.http, this.lineProtocol, this.fhir, ...this.#links];
    return {
      sinceMs: this.#sinceMs,
      nowMs: this.#host.now(),
      ways: ways.map((way) => way.view(covers, about)),
    };
  }
}
