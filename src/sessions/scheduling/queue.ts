/** A first-in, first-out queue in amortised constant time. An array's `shift` copies a long array. */
export class Queue<Item> {
  #front: Item[] = [];
  #back: Item[] = [];

  get size(): number {
    return this.#front.length + this.#back.length;
  }

  push(item: Item): void {
    this.#back.push(item);
  }

  peek(): Item | undefined {
    if (this.#front.length === 0 && this.#back.length > 0) {
      [this.#front, this.#back] = [this.#back.reverse(), this.#front];
    }
    return this.#front[this.#front.length - 1];
  }

  shift(): Item | undefined {
    this.peek();
    return this.#front.pop();
  }
}
