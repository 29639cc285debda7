import type { Operation } from "./group-commit.js";
import type { Level } from "./keys.js";

/**
 * The methods that abstract-level calls with encoded data. They are meant for implementers, so package.json pins
 * classic-level, and batch-writer.test.ts checks them.
 */
interface EncodedBatch {
  _put(key: string, value: Buffer): void;
  _del(key: string): void;
  _write(options: { sync: true }): Promise<void>;
  _clear(): void;
}

/**
 * Makes synced writes, one at a time, through one chained batch that it uses again and again. An array of operations
 * costs several times as much to hand over, and a new chained batch holds its data until a full garbage collection.
 */
export class BatchWriter {
  readonly #level: Level;
  readonly #batch: EncodedBatch;

  constructor(level: Level) {
    this.#level = level;
    this.#batch = level.batch() as unknown as EncodedBatch;
  }

  write(operations: Operation[]): Promise<void> {
    if (this.#level.status !== "open") throw new Error("the database is not open");
    const batch = this.#batch;
    batch._clear();
    for (const operation of operations) {
      if (operation.type === "put") batch._put(operation.key, operation.value);
      else batch._del(operation.key);
    }
    return batch._write({ sync: true });
  }
}
