export type Operation = { type: "put"; key: string; value: Buffer } | { type: "del"; key: string };

class Group {
  readonly operations: Operation[] = [];
  settle!: (written: Promise<void>) => void;
  readonly done = new Promise<void>((resolve) => {
    this.settle = resolve;
  });
}

/** One synced write at a time. Whatever arrives during it, from any session, shares the next. */
export class GroupCommit {
  readonly #write: (operations: Operation[]) => Promise<void>;
  #waiting: Group | undefined;
  #running: Promise<void> | undefined;

  constructor(write: (operations: Operation[]) => Promise<void>) {
    this.#write = write;
  }

  /** Resolves once all the operations are on disk. */
  add(operations: Operation[]): Promise<void> {
    this.#waiting ??= new Group();
    for (const operation of operations) this.#waiting.operations.push(operation);
    this.#running ??= this.#run();
    return this.#waiting.done;
  }

  async idle(): Promise<void> {
    await this.#running;
  }

  async #run(): Promise<void> {
    // Lets the rest of this turn's input join the first group.
    await new Promise(setImmediate);
    for (let group = this.#waiting; group; group = this.#waiting) {
      this.#waiting = undefined;
      const written = this.#write(group.operations);
      group.settle(written);
      // The next write starts before this one's callers run, so the disk works while they do.
      await written.then(nothing, nothing);
    }
    this.#running = undefined;
  }
}

const nothing = () => {};
