import type { Definition } from "../protocol/definition.js";
import type { Limits } from "../protocol/limits.js";
import { isWildcard } from "../protocol/name-parts.js";
import { invalid } from "../protocol/parse.js";
import type { SessionView } from "../protocol/replies.js";
import { Periodic } from "../sessions/scheduling/periodic.js";
import type { Upkeep } from "../sessions/sessions.js";
import { matching } from "../store/paging.js";
import { type Append, passDamage, type SessionInfo } from "../store/store.js";
import { conflictWarning, Derivation, type DerivationOptions, gapWarning } from "./derivation.js";
import { DeriveRules, type DeriveSettings } from "./rules.js";

const SWEEP_MS = 1000;
/** A sweep rests this many times as long as its listing took, so that it stays a small part of the load. */
const SWEEP_REST = 10;
const CATCH_UPS_AT_ONCE = 32;

/** What a sweep saw of a derived session: its seq, and its inputs' heads when it last had to look at them. */
interface Swept {
  seq: number;
  heads: string;
}

/**
 * All of a node's derived sessions. The node that stores an input's sample derives from it at once. A sweep of the
 * store finds what no node did: after a start or an outage, and on a shared store all the time, as a node may die.
 */
export class Deriver extends Periodic {
  readonly #options: DerivationOptions & { limits: Limits };
  #rules: DeriveRules;
  #derivations = new Map<string, Derivation>();
  /** The derivations that read each session. */
  #readers = new Map<string, Set<Derivation>>();
  /** The inputs whose derivations have all been made. */
  #known = new Set<string>();
  #swept = new WeakMap<Derivation, Swept>();
  #upSinceMs: number;
  #needsSweep = false;
  #restUntil = 0;

  constructor(options: Upkeep & { limits: Limits }) {
    super("a sweep of the derived sessions", SWEEP_MS, options.log);
    this.#upSinceMs = options.now();
    this.#rules = new DeriveRules([], options.limits);
    this.#options = {
      ...options,
      upSinceMs: () => this.#upSinceMs,
      pendingSinceMs: (name) =>
        this.#derivations.get(name)?.pendingSinceMs ?? options.sessions.pendingSinceMs(name),
      callsFor: (input, session) => this.#rules.sessionsFrom(input).includes(session),
    };
  }

  /** Replaces the rules, or throws an `invalid` refusal and changes nothing. Sessions go on from their last commits. */
  setRules(settings: DeriveSettings): void {
    const rules = new DeriveRules(settings, this.#options.limits);
    if (rules.faults.length > 0) throw invalid(rules.faults.join("; "));
    for (const derivation of this.#derivations.values()) derivation.stop();
    this.#rules = rules;
    this.#derivations = new Map();
    this.#readers = new Map();
    this.#known = new Set();
    this.#options.sessions.setFormulas(
      rules.isEmpty
        ? undefined
        : {
            reading: (name) => rules.reading(name),
            makes: (name) => this.#derivations.has(name) || rules.planFor(name)?.rule === name,
            committed: (info, append) => this.#committed(info, append),
          },
    );
    this.#needsSweep = true;
    this.run().catch(this.putOff);
  }

  /** The definition that its rule gives a derived session. */
  ruleFor(name: string): Definition | undefined {
    return this.#rules.planFor(name)?.definition;
  }

  /** A session's description, with any warnings about deriving it. */
  async withWarnings(view: SessionView): Promise<SessionView> {
    const warnings = [...(view.warnings ?? []), ...(await this.#warningsOf(view))];
    return warnings.length > 0 ? { ...view, warnings } : view;
  }

  async #warningsOf({ session: name, definition, firstSeq }: SessionView): Promise<string[]> {
    if (!definition.derived) {
      const plan = this.#rules.planFor(name);
      return plan && (this.#derivations.has(name) || !isWildcard(plan.rule)) ? [conflictWarning(plan)] : [];
    }
    const stored = await this.#options.store.load(name).catch(passDamage);
    const gap = stored === "damaged" ? undefined : stored?.snapshot.notes?.join?.gap;
    const warnings = gap && gap.seq >= firstSeq ? [gapWarning(gap)] : [];
    if (!this.#rules.planFor(name))
      warnings.push("no derive rule makes it any more, so it gets no new samples");
    return warnings;
  }

  /** This node has deleted a session. */
  deleted(name: string): void {
    if (this.#rules.isEmpty) return;
    this.#derivationOf(name)?.restart();
    for (const derivation of this.#readers.get(name) ?? []) void derivation.catchUp();
    this.#needsSweep = true;
  }

  /** The store is back, and writes may have landed unheard. */
  recovered(): void {
    this.#upSinceMs = this.#options.now();
    this.#swept = new WeakMap();
    this.#needsSweep = true;
  }

  override stop(): void {
    super.stop();
    for (const derivation of this.#derivations.values()) derivation.stop();
  }

  async run(): Promise<void> {
    const isDue = this.#needsSweep || (this.#options.store.shared && performance.now() >= this.#restUntil);
    if (this.#rules.isEmpty || !isDue) return;
    this.#needsSweep = false;
    const heads = await this.#list().catch((error) => {
      this.#needsSweep = true;
      throw error;
    });
    const behind = [...this.#derivations.values()].filter((derivation) =>
      this.#mayBeBehind(derivation, heads),
    );
    while (behind.length > 0 && !this.stopped)
      await Promise.all(behind.splice(0, CATCH_UPS_AT_ONCE).map((derivation) => derivation.catchUp()));
  }

  #committed(info: SessionInfo, append: Append): void {
    if (!append.record && !append.events) return;
    if (!this.#known.has(info.name)) this.#meet(info.name);
    for (const derivation of this.#readers.get(info.name) ?? []) derivation.hear(info, append);
  }

  /** Makes the derivations that an input calls for, and gives their names. */
  #meet(input: string): string[] {
    const sessions = this.#rules.sessionsFrom(input);
    for (const session of sessions) this.#derivationOf(session);
    if (this.#readers.has(input)) this.#known.add(input);
    return sessions;
  }

  #derivationOf(name: string): Derivation | undefined {
    const known = this.#derivations.get(name);
    const plan = known || this.stopped ? undefined : this.#rules.planFor(name);
    if (!plan) return known;
    const derivation = new Derivation(plan, this.#options);
    this.#derivations.set(name, derivation);
    for (const input of derivation.inputs)
      this.#readers.set(input, (this.#readers.get(input) ?? new Set()).add(derivation));
    return derivation;
  }

  /** Makes and drops derivations by which inputs exist, and gives the sessions that concern them. */
  async #list(): Promise<Map<string, SessionInfo>> {
    const start = performance.now();
    const unwanted = new Map(this.#derivations);
    const heads = new Map<string, SessionInfo>();
    for await (const page of matching(this.#options.store, "*")) {
      for (const info of page) {
        for (const session of this.#meet(info.name)) unwanted.delete(session);
        if (info.definition.derived || this.#rules.reading(info.name).length > 0) heads.set(info.name, info);
      }
    }
    for (const derivation of unwanted.values()) this.#drop(derivation);
    this.#restUntil = performance.now() + SWEEP_REST * (performance.now() - start);
    return heads;
  }

  #drop(derivation: Derivation): void {
    const { session } = derivation.plan;
    if (this.#derivations.get(session) !== derivation) return;
    derivation.stop();
    this.#derivations.delete(session);
    for (const input of derivation.inputs) {
      this.#known.delete(input);
      this.#readers.get(input)?.delete(derivation);
      if (this.#readers.get(input)?.size === 0) this.#readers.delete(input);
    }
    // An input may have been made while the list was being read.
    this.#needsSweep = true;
  }

  /** While the derived session grows, some node is at work on it, and another would only race that one. */
  #mayBeBehind(derivation: Derivation, sessions: Map<string, SessionInfo>): boolean {
    const before = this.#swept.get(derivation);
    const seq = sessions.get(derivation.plan.session)?.seq ?? 0;
    const heads = derivation.inputs
      .map((input) => sessions.get(input))
      .map((info) => `${info?.epoch} ${info?.seq} ${info?.event}`)
      .join();
    const isBehind = !before || (seq === before.seq && heads !== before.heads);
    this.#swept.set(derivation, { seq, heads: isBehind ? heads : before.heads });
    return isBehind;
  }
}
