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

/** What one token may do. */
export class Grant {
  readonly role: Role;
  readonly sessions: string[];
  readonly covers: Matcher;
  readonly name: string | undefined;

  constructor(role: Role, sessions: string[], name?: string) {
    const matchers = sessions.map(matcher);
    this.name = name;
    this.role = role;
    this.sessions = sessions;
    this.covers = sessions.includes("*") ? () => true : (name) => matchers.some((matches) => matches(name));
  }

  /** Who acts with this token. Its name is recorded beside what they say, and stands in if they give none. */
  actor({ by = this.name, note }: Pick<Actor, "by" | "note">): Actor {
    return { ...(by && { by }), ...(this.name && { token: this.name }), ...(note && { note }) };
  }

  /** The refusal is the same whether or not the session exists. */
  require(role: Role, name?: string): void {
    if (!INCLUDED[this.role].includes(role)) {
      throw new Refusal("forbidden", `this needs the ${role} role, but the token has ${this.role}`);
    }
    if (name !== undefined && !this.covers(name))
      throw new Refusal("forbidden", `the token does not cover ${name}`);
  }
}

const digest = (token: string) => createHash("sha256").update(token).digest();

export class Access {
  readonly #known: { digest: Buffer; grant: Grant }[];
  /** Everyone's grant, on a server without tokens. */
  readonly anonymous: Grant | undefined;

  constructor(tokens: Settings["tokens"]) {
    this.#known = tokens.map(({ token, role, sessions, name }) => ({
      digest: digest(token),
      grant: new Grant(role, sessions, name),
    }));
    this.anonymous = tokens.length === 0 ? new Grant("admin", ["*"]) : undefined;
  }

  /** Compares digests, and all of them, so the time taken tells nothing of any token. */
  byToken(token: string): Grant {
    const given = digest(token);
    const grant =
      this.anonymous ?? this.#known.filter((known) => timingSafeEqual(known.digest, given))[0]?.grant;
    if (!grant) throw new Refusal("unauthorized", "the token is not known");
    return grant;
  }

  byHeader(authorization: string | undefined): Grant {
    if (this.anonymous) return this.anonymous;
    const token = /^(?:Bearer|Token) +(\S+)$/i.exec(authorization ?? "")?.[1];
    if (!token) throw new Refusal("unauthorized", "send the header Authorization: Bearer TOKEN");
    return this.byToken(token);
  }
}
