import type { Logger } from "pino";
import { Refusal } from "../../protocol/errors.js";
import { DamagedData } from "../codec.js";
import type { Argument } from "./connection.js";
import type { Layout } from "./layout.js";
import { upgradeSession } from "./listing.js";
import type { Script } from "./lua.js";
import { type Channels, encodeNews, type NewsKind } from "./news.js";
import type { Call, Router } from "./router.js";
import { OUTCOME } from "./scripts.js";

interface CallContext {
  router: Router;
  layout: Layout;
  channels: Channels;
  /** This node's id. */
  node: string;
  log: Logger;
  /** Why nothing may be written now, if that is so. */
  obstacle(): string | undefined;
}

/** What other nodes are told of a write, in order. A kind that does not apply has no body. */
type News = Partial<Record<NewsKind, Buffer | string>>;

const always = () => true;
const isStored = (outcome: number) => outcome === OUTCOME.stored || outcome === OUTCOME.unannounced;
const isPostponed = (outcome: number) => outcome === OUTCOME.postponed;

/** Runs the scripts that read or write one session, and makes sense of what they answer. */
export class SessionCalls {
  readonly #context: CallContext;
  #writes = 0;

  constructor(context: CallContext) {
    this.#context = context;
  }

  /** Runs a script on the keys of a session, and upgrades the session first if the script asks for that. */
  async run<Reply>(
    command: Script,
    name: string,
    epoch: string,
    call: Omit<Call<Reply>, "slot" | "command">,
  ): Promise<Reply> {
    const { router, layout } = this.#context;
    const obstacle = this.#context.obstacle();
    if (call.writes && obstacle) throw new Refusal("unavailable", obstacle);
    const bucket = layout.bucketOf(name);
    const args = (bucket.keysOf(name, command.keys, epoch) as Argument[]).concat(call.args);
    const { writes, needsReplicas, isPostponed, after, inDoubt } = call;
    for (;;) {
      const reply = await router.run({
        slot: bucket.slot,
        command,
        args,
        writes,
        needsReplicas,
        isPostponed,
        after,
        inDoubt,
      });
      if (reply !== OUTCOME.outdated) return reply;
      await upgradeSession((upgrade) => router.run(upgrade), bucket, name);
    }
  }

  /** A token is stored with its write, so that a retry can tell its own work from a rival's. */
  newToken(): string {
    return this.#context.node + (this.#writes++).toString(36);
  }

  async write(
    command: Script,
    name: string,
    epoch: string,
    args: Argument[],
    news: News,
    token = this.newToken(),
    inDoubt = false,
  ) {
    const outcome = await this.run<number>(command, name, epoch, {
      args: [name, epoch, token, ...args],
      writes: true,
      inDoubt,
      needsReplicas: isStored,
      isPostponed,
      after: (reply, connection) => {
        if (reply !== OUTCOME.unannounced) return;
        for (const [kind, body] of Object.entries(news)) {
          if (body === undefined) continue;
          const message = encodeNews(kind as NewsKind, token, epoch, body);
          // News may be lost: subscribers notice, and read the log.
          connection.send("publish", [this.#context.channels.news + name, message]).catch(() => {});
        }
      },
    });
    if (outcome !== OUTCOME.unknown) return isStored(outcome);
    throw new Refusal(
      "unavailable",
      `Redis's answer was lost, and ${name} has changed too much since to tell it`,
    );
  }

  /** Undefined if there is no such session. Damage is the one refusal that is not retryable. */
  async read<Result>(command: Script, name: string, args: Argument[], decode: (reply: Buffer[]) => Result) {
    const reply = await this.run<Buffer[] | null>(command, name, "", { args, needsReplicas: always });
    try {
      return reply ? decode(reply) : undefined;
    } catch (error) {
      if (!(error instanceof DamagedData)) throw error;
      const message = `the stored data of ${name} is damaged: ${error.message}`;
      this.#context.log.error(message);
      throw new Refusal("unavailable", message, { retryable: false });
    }
  }
}
