/** A promise that knows whether anyone has asked for its result. `await` calls a subclass's `then`. */
class WatchedPromise<Value> extends Promise<Value> {
  watched = false;

  static override get [Symbol.species]() {
    return Promise;
  }

  // biome-ignore lint/suspicious/noThenProperty: this is a promise
  override then<Fulfilled = Value, Rejected = never>(
    onFulfilled?: ((value: Value) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    this.watched = true;
    return super.then(onFulfilled, onRejected);
  }
}

/** The result of a call that the caller is free to ignore. */
export class Outcome<Value> {
  resolve!: (value: Value) => void;
  #reject!: (error: Error) => void;
  readonly #promise = new WatchedPromise<Value>((resolve, reject) => {
    this.resolve = resolve;
    this.#reject = reject;
  });

  get promise(): Promise<Value> {
    return this.#promise;
  }

  /** Never an unhandled rejection: `ifIgnored` is called instead. Resolves once that is decided. */
  async reject(error: Error, ifIgnored: () => void): Promise<void> {
    Promise.prototype.then.call(this.#promise, undefined, () => {});
    this.#reject(error);
    // A call that fails at once has not yet returned its promise, and `await` takes a turn to reach `then`.
    if (!this.#promise.watched) await new Promise((resolve) => setTimeout(resolve));
    if (!this.#promise.watched) ifIgnored();
  }
}
