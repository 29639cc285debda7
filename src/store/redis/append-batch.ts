import type { Bucket } from "./layout.js";
import { type Script, script } from "./lua.js";
import type { Channels } from "./news.js";
import type { Router } from "./router.js";

// Nearly every write is a record for a session whose head is as expected. A call for each costs the node and Redis more
// than the write itself, so those of one turn of the event loop share a script. It does only that plain case, and leaves
// any other to the script of scripts.ts, which then sees the same token.

/** Fewer gain nothing, and more would keep Redis from its other clients. */
const MIN_APPENDS = 4;
const MAX_APPENDS = 256;
const MAX_BYTES = 2 ** 20;

/** What became of an append: it is stored, it was not tried, or a reply was lost and it may be either. */
export type BatchOutcome = "stored" | "untried" | "inDoubt";

export interface PlainAppend {
  name: string;
  /** The head that is expected, the last seq after the write, its token and any snapshot's seq, with spaces between. */
  words: string;
  record: Buffer;
  snapshot: Buffer | undefined;
}

type Waiting = PlainAppend & { resolve(outcome: BatchOutcome): void; reject(error: unknown): void };

/** Keys: each session's state and log. Its argument has each one's name, words, record and snapshot, after their lengths. */
const batchScript = (channels: Channels): Script =>
  script(
    0,
    `if ARGV[2] == '1' then return end
    local call, outcomes, at = redis.call, {}, 1
    for i = 1, #KEYS, 2 do
      local name, words, record, snapshot
      name, words, record, snapshot, at = struct.unpack('<I4c0I4c0I4c0I4c0', ARGV[1], at)
      local epoch, revision, seq, event, last, token, snapshotSeq = words:match('(%S+) (%S+) (%S+) (%S+) (%S+) (%S+) (%S*)')
      local now = call('HMGET', KEYS[i], 'epoch', 'revision', 'seq', 'event', 'turns')
      local stored = now[1] == epoch and now[2] == revision and now[3] == seq and (now[4] or '0') == event and not now[5]
        and not redis.pcall('XADD', KEYS[i + 1], last .. '-0', 'record', record, 'by', token).err
      if stored then
        if snapshot == '' then call('HSET', KEYS[i], 'seq', last)
        else call('HSET', KEYS[i], 'seq', last, 'snapshotSeq', snapshotSeq, 'snapshot', snapshot) end
        redis.pcall('PUBLISH', '${channels.news}' .. name, 'a' .. token .. ' ' .. epoch .. '\\n' .. record)
      end
      outcomes[#outcomes + 1] = stored and '1' or '0'
    end
    return table.concat(outcomes)`,
  );

const STORED = "1".charCodeAt(0);

const bytesOf = ({ name, words, record, snapshot }: PlainAppend) =>
  16 + name.length + words.length + record.length + (snapshot?.length ?? 0);

/** For a Redis with one bucket, and no replicas to wait for before others may hear of a write. */
export class AppendBatch {
  readonly #router: Router;
  readonly #bucket: Bucket;
  readonly #script: Script;
  #waiting: Waiting[] = [];
  #bytes = 0;
  readonly #sending = new Set<Promise<void>>();

  constructor(router: Router, bucket: Bucket, channels: Channels) {
    this.#router = router;
    this.#bucket = bucket;
    this.#script = batchScript(channels);
  }

  add({ name, words, record, snapshot }: PlainAppend): Promise<BatchOutcome> {
    return new Promise((resolve, reject) => {
      const append = { name, words, record, snapshot, resolve, reject };
      if (this.#waiting.push(append) === 1) process.nextTick(this.#flush);
      this.#bytes += bytesOf(append);
      if (this.#waiting.length === MAX_APPENDS || this.#bytes >= MAX_BYTES) this.#flush();
    });
  }

  /** Resolves once each append so far has its outcome, and its caller has had the turn to act on it. */
  async settled(): Promise<void> {
    this.#flush();
    await Promise.all(this.#sending);
    await new Promise(setImmediate);
  }

  readonly #flush = (): void => {
    const [appends, bytes] = [this.#waiting, this.#bytes];
    [this.#waiting, this.#bytes] = [[], 0];
    if (appends.length < MIN_APPENDS) for (const { resolve } of appends) resolve("untried");
    else {
      const sending: Promise<void> = this.#send(appends, bytes).then(
        () => void this.#sending.delete(sending),
      );
      this.#sending.add(sending);
    }
  };

  async #send(appends: Waiting[], bytes: number): Promise<void> {
    const { slot, state, log } = this.#bucket;
    const [keys, packed] = [[] as string[], Buffer.allocUnsafe(bytes)];
    let at = 0;
    const pack = (part: string | Buffer = "") => {
      at = packed.writeUInt32LE(part.length, at);
      if (typeof part === "string") packed.write(part, at, "latin1");
      else packed.set(part, at);
      at += part.length;
    };
    for (const { name, words, record, snapshot } of appends) {
      keys.push(state(name), log(name));
      pack(name);
      pack(words);
      pack(record);
      pack(snapshot);
    }
    try {
      const command = { ...this.#script, keys: keys.length };
      const reply = await this.#router.run<Buffer | null>({
        slot,
        command,
        args: [...keys, packed],
        writes: true,
      });
      for (const [i, { resolve }] of appends.entries())
        resolve(reply ? (reply[i] === STORED ? "stored" : "untried") : "inDoubt");
    } catch (error) {
      for (const { reject } of appends) reject(error);
    }
  }
}
