/**
 * What is under way, in the order in which it began. It is not a `Set`: the tables that a busy `Set` has outgrown keep
 * its former members, and the pages that those hold, alive until a full garbage collection.
 */
export class ActiveList<Member> {
  readonly #members: Member[] = [];

  add(member: Member): void {
    this.#members.push(member);
  }

  delete(member: Member): void {
    const at = this.#members.lastIndexOf(member);
    if (at >= 0) this.#members.splice(at, 1);
  }

  /** A copy, so members may leave while it is read. */
  list(): Member[] {
    return [...this.#members];
  }
}
