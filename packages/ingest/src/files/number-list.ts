/** A number for each of millions of readings. An array that grew so far would leave twice its size as garbage. */
export class NumberList {
  #numbers = new Float64Array(0);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** Makes room for so many more. The system gives memory only as it is written, so too many do no harm. */
  reserve(count: number): void {
    if (this.#length + count <= this.#numbers.length) return;
    const grown = new Float64Array(Math.max(this.#length + count, 2 * this.#length));
    grown.set(this.#numbers.subarray(0, this.#length));
    this.#numbers = grown;
  }

  push(number: number): void {
    this.reserve(1);
    this.#numbers[this.#length++] = number;
  }

  /** The index must exist. A wrong one stops the sending. */
  at(index: number): number {
    const number = this.#numbers[index];
    if (number === undefined || index >= this.#length) throw new RangeError(`there is no number ${index}`);
    return number;
  }

  set(index: number, number: number): void {
    this.#numbers[index] = number;
  }

  keepFirst(count: number): void {
    this.#length = Math.min(count, this.#length);
  }

  sorted(): Float64Array {
    return this.#numbers.slice(0, this.#length).sort();
  }
}
