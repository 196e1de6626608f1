/** Runs `work` one at a time. Each call resolves after a run that began after it; calls that wait share that run. */
export function coalesce(work: () => Promise<void>): () => Promise<void> {
  let last: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  return () => {
    if (!next) {
      next = last.then(() => {
        next = undefined;
        return work();
      });
      last = next.catch(() => {});
    }
    return next;
  };
}
