import { createHash, timingSafeEqual } from "node:crypto";
import { Refusal } from "../protocol/errors.js";
import type { Actor } from "../protocol/events.js";
import { type Matcher, matcher } from "../protocol/name-parts.js";
import type { Role } from "../protocol/replies.js";
import type { Settings } from "./settings.js";

/** The roles that each includes. An operator may not push, and a writer may not act on alerts. */
const INCLUDED: Record<Role, Role[]> = {
  read: ["read"],
  write: ["read", "write"],
  operator: ["read", "operator"],
  admin: ["read", "write", "operator", "admin"],
};

function anyOf(patterns: string[]): Matcher {
  const matchers = patterns.map(matcher);
  return patterns.includes("*") ? () => true : (name) => matchers.some((matches) => matches(name));
}

const unknownToken = () => new Refusal("unauthorized", "the token is not known");

type Rights = Omit<Settings["tokens"][number], "token">;

/** What one token may do. A reload changes it in place, so that it also holds for sockets and requests under way. */
export class Grant {
  #rights: Rights;
  #covers: Matcher;
  #isRevoked = false;
  readonly #lossListeners = new Set<() => void>();
  readonly covers: Matcher = (name) => this.#covers(name);

  constructor(rights: Rights) {
    this.#rights = rights;
    this.#covers = anyOf(rights.sessions);
  }

  get role(): Role {
    return this.#rights.role;
  }

  get sessions(): string[] {
    return this.#rights.sessions;
  }

  get name(): string | undefined {
    return this.#rights.name;
  }

  get isRevoked(): boolean {
    return this.#isRevoked;
  }

  /** Calls the listener whenever the token loses a right, until the function that this returns is called. */
  onLoss(listener: () => void): () => void {
    this.#lossListeners.add(listener);
    return () => this.#lossListeners.delete(listener);
  }

  change(rights: Rights): void {
    const { role, sessions } = this.#rights;
    this.#rights = rights;
    this.#covers = anyOf(rights.sessions);
    // A pattern that matches the text of another matches every name that the other does.
    if (!INCLUDED[rights.role].includes(role) || !sessions.every(this.covers)) this.#tellOfLoss();
  }

  revoke(): void {
    this.#isRevoked = true;
    this.#covers = () => false;
    this.#tellOfLoss();
  }

  /** Who acts with this token. Its name is recorded beside what they say, and stands in if they give none. */
  actor({ by = this.name, note }: Pick<Actor, "by" | "note">): Actor {
    return { ...(by && { by }), ...(this.name && { token: this.name }), ...(note && { note }) };
  }

  /** The refusal is the same whether or not the session exists. */
  require(role: Role, name?: string): void {
    if (this.#isRevoked) throw unknownToken();
    if (!INCLUDED[this.role].includes(role)) {
      throw new Refusal("forbidden", `this needs the ${role} role, but the token has ${this.role}`);
    }
    if (name !== undefined && !this.covers(name))
      throw new Refusal("forbidden", `the token does not cover ${name}`);
  }

  #tellOfLoss(): void {
    for (const listener of [...this.#lossListeners]) listener();
  }
}

const digest = (token: string) => createHash("sha256").update(token).digest();

export class Access {
  #known: { digest: Buffer; grant: Grant }[] = [];
  #anonymous: Grant | undefined;

  constructor(tokens: Settings["tokens"]) {
    this.reload({ tokens });
  }

  /** Everyone's grant, on a server without tokens. */
  get anonymous(): Grant | undefined {
    return this.#anonymous;
  }

  /** A token that stays keeps its grant, with its new rights. Every other grant is revoked. */
  reload({ tokens }: Pick<Settings, "tokens">): void {
    const former = new Map(this.#known.map(({ digest, grant }) => [digest.toString("hex"), grant]));
    this.#known = tokens.map(({ token, ...rights }) => {
      const key = digest(token).toString("hex");
      const kept = former.get(key);
      former.delete(key);
      kept?.change(rights);
      return { digest: digest(token), grant: kept ?? new Grant(rights) };
    });
    for (const grant of former.values()) grant.revoke();
    if (tokens.length === 0) this.#anonymous ??= new Grant({ role: "admin", sessions: ["*"] });
    else {
      this.#anonymous?.revoke();
      this.#anonymous = undefined;
    }
  }

  /** Compares digests, and all of them, so the time taken tells nothing of any token. */
  byToken(token: string): Grant {
    const given = digest(token);
    const grant =
      this.anonymous ?? this.#known.filter((known) => timingSafeEqual(known.digest, given))[0]?.grant;
    if (!grant) throw unknownToken();
    return grant;
  }

  byHeader(authorization: string | undefined): Grant {
    if (this.anonymous) return this.anonymous;
    const token = /^(?:Bearer|Token) +(\S+)$/i.exec(authorization ?? "")?.[1];
    if (!token) throw new Refusal("unauthorized", "send the header Authorization: Bearer TOKEN");
    return this.byToken(token);
  }
}
