/** Overlaps the round trips to a remote table, but never those of two rows with one `id`. */
export async function inBatches<Value extends { id: string }>(
  values: AsyncIterable<Value>,
  each: (value: Value) => Promise<void>,
): Promise<void> {
  const batch = new Map<string, Value>();
  const flush = async (): Promise<void> => {
    // Nothing may still be writing when an error is thrown.
    const results = await Promise.allSettled([...batch.values()].map(each));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
    batch.clear();
  };
  for await (const value of values) {
    if (batch.size >= 256 || batch.has(value.id)) await flush();
    batch.set(value.id, value);
  }
  await flush();
}
