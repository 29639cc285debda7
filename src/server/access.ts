import { createHash, timingSafeEqual } from "node:crypto";
import { Refusal } from "../protocol/errors.js";
import { type Matcher, matcher } from "../protocol/name-parts.js";
import { type Role, roles } from "../protocol/replies.js";
import type { Settings } from "./settings.js";

/** What one token may do. Each role includes those before it. */
export class Grant {
  readonly role: Role;
  readonly sessions: string[];
  readonly covers: Matcher;

  constructor(role: Role, sessions: string[]) {
    const matchers = sessions.map(matcher);
    this.role = role;
    this.sessions = sessions;
    this.covers = sessions.includes("*") ? () => true : (name) => matchers.some((matches) => matches(name));
  }

  /** The refusal is the same whether or not the session exists. */
  require(role: Role, name?: string): void {
    if (roles.indexOf(this.role) < roles.indexOf(role)) {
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
    this.#known = tokens.map(({ token, role, sessions }) => ({
      digest: digest(token),
      grant: new Grant(role, sessions),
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
