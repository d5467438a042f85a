/**
 * A number for each of millions of readings. An array that grew so far would leave twice its size as garbage.
 * Numbers that rise in even steps, as the places of entries of one size do, take no memory at all.
 */
export class NumberList {
  /** Undefined while number n is n times the step. */
  #numbers: Float64Array | undefined;
  #step = 0;
  #length = 0;
  #expected = 0;

  get length(): number {
    return this.#length;
  }

  /** Says that about so many more will come, so that it need not grow several times. */
  reserve(count: number): void {
    this.#expected = this.#length + count;
  }

  push(number: number): void {
    if (!this.#numbers && this.#length === 1 && Number.isFinite(number)) this.#step = number;
    if (this.#numbers || number !== this.#length * this.#step) this.#stored(this.#length + 1)[this.#length] = number;
    this.#length++;
  }

  /** The index must exist. A wrong one stops the sending. */
  at(index: number): number {
    if (!(index >= 0 && index < this.#length)) throw new RangeError(`there is no number ${index}`);
    return this.#numbers?.[index] ?? index * this.#step;
  }

  set(index: number, number: number): void {
    this.#stored(this.#length)[index] = number;
  }

  keepFirst(count: number): void {
    this.#length = Math.min(count, this.#length);
  }

  /** Not to be changed: where they are in order already, it is no copy. */
  sorted(): Float64Array {
    const numbers = this.#stored(this.#length).subarray(0, this.#length);
    for (let index = 1; index < this.#length; index++) {
      if (this.at(index) < this.at(index - 1)) return numbers.toSorted();
    }
    return numbers;
  }

  #stored(size: number): Float64Array {
    if (this.#numbers && size <= this.#numbers.length) return this.#numbers;
    const grown = new Float64Array(Math.max(size, this.#expected, 2 * this.#length));
    for (let index = 0; index < this.#length; index++) grown[index] = this.at(index);
    this.#numbers = grown;
    return grown;
  }
}

/** Looks up an index that must exist, such as a row of a recording. A wrong one stops the sending. */
export function itemAt<Item>(items: ArrayLike<Item>, index: number): Item {
  const item = items[index];
  if (item === undefined) throw new RangeError(`there is no item ${index} among ${items.length}`);
  return item;
}
