import { z } from "zod";
import { isObject } from "../../inputs/payloads/fields.js";
import { closeCodes, Refusal } from "../../protocol/errors.js";
import { isWildcard } from "../../protocol/name-parts.js";
import { isSessionName } from "../../protocol/names.js";
import { parse, parseJson } from "../../protocol/parse.js";
import type { Reply } from "../../protocol/replies.js";
import { pushRequest, type Request, type RequestOf, request, requestId } from "../../protocol/requests.js";
import { Queue } from "../../sessions/scheduling/queue.js";
import type { Sink } from "../../subscriptions/delivery.js";
import type { Subscriber } from "../../subscriptions/subscriber.js";
import type { Grant } from "../access.js";
import { pushReadings } from "../readings.js";
import { refusalFor, type Service } from "../service.js";

/** The estimated memory of an unanswered request and of each of its samples, for backpressure. */
const REQUEST_BYTES = 256;
const SAMPLE_BYTES = 64;
/** A readings message counts as this many times its length, as each short field becomes a push of its own. */
const READINGS_WEIGHT = 8;
const NAMES_A_SESSION = new Set<unknown>(["open", "push", "subscribe", "unsubscribe"]);
/** Checks a valid push in a fifth of the time. Compiling the rarer messages would only slow the start. */
const compiledPush = z.compile(pushRequest);

const nameIn = (given: unknown) => (typeof given === "string" && isSessionName(given) ? given : undefined);

/** What a conversation needs of its socket. */
export interface Peer extends Sink {
  readonly address: string | undefined;
  close(code: number, reason: string): void;
  /** Called when backpressure ends and `receive` may be called again. */
  ready(): void;
}

/** A request's place in the order of replies. */
interface ReplySlot {
  bytes: number;
  done: boolean;
  reply: Reply | undefined;
}

/**
 * The WebSocket protocol for one client, without any I/O. Pushes and opens are pipelined, and replies go out in the
 * order of the requests. A subscribe or unsubscribe waits for all earlier requests, and blocks all later ones.
 */
export class Conversation {
  readonly #service: Service;
  readonly #peer: Peer;
  /** The session in the socket's URL, if it has one. */
  readonly #session: string | undefined;
  readonly #replySlots = new Queue<ReplySlot>();
  #grant: Grant | undefined;
  #unwatchGrant: (() => void) | undefined;
  #subscriber: Subscriber | undefined;
  #pendingBytes = 0;
  /** A subscribe or unsubscribe that waits for the earlier requests to be answered. */
  #waitingExclusive: (() => void) | undefined;
  #blocked = false;
  #ended = false;

  constructor(service: Service, peer: Peer, grant: Grant | undefined, session?: string) {
    this.#service = service;
    this.#peer = peer;
    this.#session = session;
    if (grant) this.#admit(grant);
  }

  get authenticated(): boolean {
    return this.#grant !== undefined;
  }

  /** Backpressure: while true, `receive` must not be called. */
  get busy(): boolean {
    return this.#blocked || this.#pendingBytes >= this.#service.settings.limits.maxPendingBytes;
  }

  /** Takes a text frame, or undefined for a binary one. Never throws. */
  receive(text: string | undefined, receivedAt: number): void {
    let input: unknown;
    try {
      if (text === undefined)
        throw new Refusal("invalid", "message: expected a text frame, not a binary one");
      input = this.#withSession(parseJson(text, "message"));
      this.#dispatch(this.#parse(input), REQUEST_BYTES + text.length, receivedAt);
    } catch (error) {
      this.#fillReply(this.#reserveReply(REQUEST_BYTES), this.#errorReply(error, input));
    }
  }

  /** Ends the subscriptions. Pushes already received still count. */
  end(): void {
    this.#ended = true;
    this.#unwatchGrant?.();
    this.#subscriber?.close();
  }

  /** On a one-session socket, turns bare values into a push, and adds the session to messages that name none. */
  #withSession(input: unknown): unknown {
    const session = this.#session;
    if (session === undefined) return input;
    if (!isObject(input)) return { type: "push", session, values: Array.isArray(input) ? input : [input] };
    return NAMES_A_SESSION.has(input.type) ? { session, ...input } : input;
  }

  #parse(input: unknown): Request {
    const type = isObject(input) ? input.type : undefined;
    if (!this.#grant && type !== "auth") {
      throw new Refusal("unauthorized", 'send {"type":"auth","token":"…"} first');
    }
    return parse(type === "push" ? compiledPush : request, input, "message");
  }

  #dispatch(message: Request, bytes: number, receivedAt: number): void {
    const grant = this.#grant as Grant;
    const { id } = message;
    switch (message.type) {
      case "push":
        this.#push(message, bytes, receivedAt);
        break;
      case "auth":
        this.#authenticate(message);
        break;
      case "readings":
        this.#pushReadings(message, bytes, receivedAt);
        break;
      case "open":
        this.#open(message, bytes);
        break;
      case "subscribe":
        if (!isWildcard(message.session)) grant.require("read", message.session);
        this.#runExclusively(message, (subscriber) => this.#subscribe(subscriber, message));
        break;
      case "unsubscribe":
        this.#runExclusively(message, async (subscriber) => {
          subscriber.unsubscribe(message.session);
          this.#send({ type: "unsubscribed", id, session: message.session });
        });
        break;
      case "ping":
        this.#fillReply(this.#reserveReply(bytes), { type: "pong", id });
    }
  }

  #push(message: RequestOf<"push">, bytes: number, receivedAt: number): void {
    const { id, session, values } = message;
    (this.#grant as Grant).require("write", session);
    const work = this.#service.engine.sessions.push(session, message, receivedAt);
    this.#replyWhenDone(message, bytes + SAMPLE_BYTES * values.length, work, (receipt) => {
      this.#service.intake.websocket.took(session, receipt);
      const { seq, accepted, duplicates } = receipt;
      return id === undefined ? undefined : { type: "ack", id, session, seq, accepted, duplicates };
    });
  }

  #pushReadings(message: RequestOf<"readings">, bytes: number, receivedAt: number): void {
    const { id } = message;
    let weight = bytes * READINGS_WEIGHT;
    // Backpressure keeps later requests from overtaking it.
    const holdBack = () => (weight = this.#service.settings.limits.maxPendingBytes);
    const caller = { grant: this.#grant as Grant, peer: this.#peer.address, receivedAt };
    const work = pushReadings(this.#service, this.#service.intake.websocket, caller, message, holdBack);
    this.#replyWhenDone(message, weight, work, (ack) =>
      id === undefined ? undefined : { type: "ack", id, ...ack },
    );
  }

  #open(message: RequestOf<"open">, bytes: number): void {
    const { type: _type, id, session, ...definition } = message;
    (this.#grant as Grant).require("write", session);
    const work = this.#service.engine.sessions.open(session, definition);
    this.#replyWhenDone(message, bytes, work, ({ info: { epoch, seq }, created }) => ({
      type: "opened",
      id,
      session,
      epoch,
      seq,
      created,
    }));
  }

  #authenticate({ id, token }: RequestOf<"auth">): void {
    let grant: Grant;
    try {
      grant = this.#service.access.byToken(token);
    } catch (error) {
      this.#send(this.#errorReply(error, { id }));
      this.#peer.close(closeCodes.unauthorized, "unauthorized");
      return;
    }
    if (this.#grant && this.#grant !== grant) {
      throw new Refusal("conflict", "this socket already has another token: open a new one");
    }
    this.#fillReply(this.#reserveReply(REQUEST_BYTES), { type: "authenticated", id });
    if (!this.#grant) this.#admit(grant);
  }

  #admit(grant: Grant): void {
    this.#grant = grant;
    if (!this.#ended) this.#unwatchGrant = grant.onLoss(() => this.#heedLoss(grant));
    const session = this.#session;
    if (session === undefined) return;
    this.#runExclusively({ session }, async (subscriber) => {
      try {
        grant.require("read", session);
        await subscriber.subscribe({ session }, () => {});
      } catch (error) {
        // Close the socket, or the client would wait for estimates that never come.
        this.#send(this.#errorReply(error, { session }));
        this.#peer.close(
          grant.covers(session) ? closeCodes.restarting : closeCodes.unauthorized,
          "not subscribed",
        );
      }
    });
  }

  /** After a reload has narrowed the token or removed it. Requests already taken are still carried out. */
  #heedLoss(grant: Grant): void {
    const ended = this.#subscriber?.dropForbidden() ?? [];
    if (grant.isRevoked) {
      this.#peer.close(closeCodes.unauthorized, "the token is no longer known");
      return;
    }
    for (const session of ended) {
      const refusal = new Refusal("forbidden", `the token no longer covers ${session}`);
      this.#send(this.#errorReply(refusal, { type: "subscribe", session }));
    }
    if (this.#session !== undefined && !grant.covers(this.#session))
      this.#peer.close(closeCodes.unauthorized, "not subscribed");
  }

  #subscribe(subscriber: Subscriber, message: RequestOf<"subscribe">): Promise<void> {
    const { id, session } = message;
    return subscriber.subscribe(message, (starts) => {
      const positions = message.positions ? Object.fromEntries(starts) : undefined;
      this.#send({ type: "subscribed", id, session, positions });
    });
  }

  #replyWhenDone<Result>(
    message: Request,
    bytes: number,
    work: Promise<Result>,
    reply: (result: Result) => Reply | undefined,
  ) {
    const slot = this.#reserveReply(bytes);
    work.then(
      (result) => this.#fillReply(slot, reply(result)),
      (error) => this.#fillReply(slot, this.#errorReply(error, message)),
    );
  }

  #runExclusively(message: object, work: (subscriber: Subscriber) => Promise<void>): void {
    const run = async () => {
      this.#waitingExclusive = undefined;
      try {
        this.#subscriber ??= this.#service.engine.subscriber(this.#peer, (this.#grant as Grant).covers);
        if (this.#ended) this.#subscriber.close();
        await work(this.#subscriber);
      } catch (error) {
        this.#send(this.#errorReply(error, message));
      }
      this.#blocked = false;
      this.#peer.ready();
    };
    this.#blocked = true;
    if (this.#replySlots.size === 0) void run();
    else this.#waitingExclusive = run;
  }

  #reserveReply(bytes: number): ReplySlot {
    const slot = { bytes, done: false, reply: undefined };
    this.#pendingBytes += bytes;
    this.#replySlots.push(slot);
    return slot;
  }

  #fillReply(slot: ReplySlot, reply: Reply | undefined): void {
    slot.done = true;
    slot.reply = reply;
    for (let first = this.#replySlots.peek(); first?.done; first = this.#replySlots.peek()) {
      this.#replySlots.shift();
      this.#pendingBytes -= first.bytes;
      if (first.reply) this.#send(first.reply);
    }
    if (this.#replySlots.size === 0) this.#waitingExclusive?.();
    if (!this.busy) this.#peer.ready();
  }

  /** An error reply, with the request's id and session if they are valid. `input` may be anything. */
  #errorReply(error: unknown, input: unknown): Reply {
    const given = isObject(input) ? input : ({} as Record<string, unknown>);
    const [session, device] = [given.session, given.device].map(nameIn);
    if (given.type !== "subscribe" && given.type !== "unsubscribe") {
      const place = given.type === "readings" ? { device } : { session };
      this.#service.intake.websocket.refused(error, { ...place, peer: this.#peer.address });
    }
    return {
      type: "error",
      id: requestId.safeParse(given.id).data,
      session,
      ...refusalFor(this.#service, error).toJSON(),
    };
  }

  #send(reply: Reply): void {
    this.#peer.send(JSON.stringify(reply));
  }
}
