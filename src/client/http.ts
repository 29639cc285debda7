import { COLUMNS } from "../protocol/columns.js";
import type { ErrorBody } from "../protocol/errors.js";
import type { ActiveAlerts, AlertEvent, EventPage, HistoryEvent, SessionEvent } from "../protocol/events.js";
import type { EstimatesPage, SessionPage, SessionView } from "../protocol/replies.js";
import { errorFrom, SteadylineError } from "./errors.js";
import type { Settings } from "./options.js";
import { inClientTerms, tokenFault } from "./token.js";

export interface HistoryOptions {
  /** Start past this seq, or past this event's number. */
  after?: number;
  /** Keep only this many of the newest. */
  last?: number;
  /** Stop after this many. Default: all that were asked for. */
  limit?: number;
}

export interface EstimatesOptions extends HistoryOptions, TimeOptions {
  /** Adds the column `flag`. */
  flags?: boolean;
}

/** Unix milliseconds, a date, or ISO 8601 with a zone. */
export type Time = number | Date | string;

/** Selects by the samples' own times. */
export interface TimeOptions {
  /** Included. */
  from?: Time;
  /** Not included. */
  to?: Time;
  /** In place of both: one of the device's stays. */
  stay?: number;
}

export interface ListOptions {
  /** A name or a pattern. Default: all. */
  match?: string;
  /** Start past this name. */
  after?: string;
  /** Stop after this many. Default: all. */
  limit?: number;
}

interface Call {
  method?: string;
  session?: string;
  /** Under the session's own path, or else under `/v1`. */
  path?: string;
  query?: object;
  body?: object;
}

const HISTORY_PAGE = 10_000;
const LIST_PAGE = 1000;

const mostOf = ({ limit = Number.POSITIVE_INFINITY, last }: HistoryOptions) => Math.min(limit, last || limit);

const seqsOf = ({ seq, seqs, time }: EstimatesPage) => seqs ?? time.map((_, i) => seq + i);

/** The calls that go over HTTP. None is retried: the caller is waiting, and can decide. */
export class Http {
  readonly #base: string;
  readonly #settings: Settings;

  constructor(base: string, settings: Settings) {
    this.#base = base;
    this.#settings = settings;
  }

  json<Result>(call: Call): Promise<Result> {
    return this.#send(call, "application/json", (response) =>
      response.status === 204 ? Promise.resolve(undefined) : response.json(),
    );
  }

  csv(call: Call): Promise<Blob> {
    return this.#send(call, "text/csv", (response) => response.blob());
  }

  list(options: ListOptions): Promise<SessionView[]> {
    return this.pages("/sessions", options, (page: SessionPage) => page.sessions);
  }

  activeAlerts(options: ListOptions): Promise<AlertEvent[]> {
    return this.pages("/alerts", options, (page: ActiveAlerts) => page.alerts);
  }

  async pages<Page extends { next?: string }, Item>(
    path: string,
    { after, limit = Number.POSITIVE_INFINITY, ...rest }: ListOptions,
    itemsOf: (page: Page) => Item[],
  ): Promise<Item[]> {
    const items: Item[] = [];
    let next = after;
    do {
      const query = { ...rest, after: next, limit: Math.min(LIST_PAGE, limit - items.length) };
      const page = await this.json<Page>({ path, query });
      items.push(...itemsOf(page));
      next = page.next;
    } while (next !== undefined && items.length < limit);
    return items.slice(0, limit);
  }

  /** `last` and `limit` count what is given, so it asks for more until the actions among them are made up for. */
  async eventsButActions(session: string, { after, last, limit }: HistoryOptions): Promise<SessionEvent[]> {
    for (let spare = 0; ; ) {
      const range = last === undefined ? { limit: limit && limit + spare } : { last: last && last + spare };
      const all = await this.events(session, { after, ...range });
      const events = all.filter((event) => event.type !== "action");
      if (all.length - events.length <= spare) return events.slice(last ? -last : 0).slice(0, limit);
      spare = 2 * (all.length - events.length);
    }
  }

  async events(session: string, options: HistoryOptions): Promise<HistoryEvent[]> {
    const most = mostOf(options);
    const all: HistoryEvent[] = [];
    for (let query = options; ; ) {
      const limit = Math.min(LIST_PAGE, most - all.length);
      const page = await this.json<EventPage>({ session, path: "/alerts", query: { ...query, limit } });
      const [first, held] = [page.events.at(0), all.at(-1)];
      // The session was recreated or trimmed between pages, and the result must be one unbroken run.
      if (held && first && (first.epoch !== held.epoch || first.event !== held.event + 1))
        return this.events(session, options);
      all.push(...page.events);
      const after = page.events.at(-1)?.event ?? page.lastEvent;
      if (after >= page.lastEvent || all.length >= most) return all;
      query = { after };
    }
  }

  async history(session: string, options: EstimatesOptions): Promise<EstimatesPage> {
    const { from, to, stay } = options;
    const isByTime = (from ?? to ?? stay) !== undefined;
    const most = mostOf(options);
    const read = (query: HistoryOptions, held: number) => {
      const limit = Math.min(HISTORY_PAGE, most - held);
      return this.json<EstimatesPage>({
        session,
        path: "/estimates",
        query: { ...query, from, to, stay, limit, flags: options.flags || undefined },
      });
    };
    const all = await read(options, 0);
    for (let got = all.time.length; got === HISTORY_PAGE && all.time.length < most; ) {
      const after = all.seqs?.at(-1) ?? all.seq + all.time.length - 1;
      const page = await read({ after }, all.time.length);
      got = page.time.length;
      const isUnbroken = !page.seqs && (got === 0 || page.seq === after + 1);
      // The session was recreated or trimmed between pages. A result by seq must be one unbroken run.
      if (page.epoch !== all.epoch || !(isUnbroken || isByTime)) return this.history(session, options);
      if (all.seqs || !isUnbroken) all.seqs = seqsOf(all).concat(seqsOf(page));
      all.next = page.next;
      for (const column of COLUMNS) all[column].push(...(page[column] as number[]));
      all.flag?.push(...(page.flag ?? []));
    }
    return all;
  }

  async #send<Result>(call: Call, accept: string, read: (response: Response) => Promise<Result>) {
    const { method, session, path = "", query = {}, body } = call;
    const { token, timeoutMs } = this.#settings;
    const fault = tokenFault(token);
    if (fault) throw errorFrom(fault, { session });
    const given = Object.entries(query).flatMap(([key, value]) =>
      value === undefined ? [] : [[key, `${value instanceof Date ? value.getTime() : value}`]],
    );
    const search = given.length > 0 ? `?${new URLSearchParams(given)}` : "";
    const owner = session === undefined ? "" : `/sessions/${encodeURIComponent(session)}`;
    const headers: Record<string, string> = { accept };
    if (token !== undefined) headers.authorization = `Bearer ${token}`;
    if (body) headers["content-type"] = "application/json";
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(new Error(`no answer in ${timeoutMs} ms`)), timeoutMs);
    try {
      const response = await fetch(this.#base + owner + path + search, {
        method,
        headers,
        body: body && JSON.stringify(body),
        signal: deadline.signal,
      });
      // CSV comes whole, not in pages, so on a slow link it may rightly take any time.
      if (response.ok && accept === "text/csv") clearTimeout(timer);
      if (response.ok) return await read(response);
      const refusal: Partial<ErrorBody> | null = await response.json().catch(() => null);
      if (typeof refusal?.retryable === "boolean") {
        throw errorFrom(inClientTerms(refusal as ErrorBody, token), { session });
      }
      throw new Error(`the answer was HTTP ${response.status}, and not Steadyline's`);
    } catch (cause) {
      if (cause instanceof SteadylineError) throw cause;
      const { message } = ((cause as Error).cause ?? cause) as Error;
      const details = { session, retryable: true, cause };
      throw new SteadylineError("unreachable", `cannot reach ${this.#base}: ${message}`, details);
    } finally {
      clearTimeout(timer);
    }
  }
}
