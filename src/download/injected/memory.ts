// How much a document holds. The browser's figure has its objects and array buffers, but not these larger buffers.
import { hook } from './natives.js';

type Holder = WebAssembly.Memory | HTMLCanvasElement | OffscreenCanvas;

const BYTES_A_PIXEL = 4;
const known = new WeakSet<Holder>();
const holders = new Set<WeakRef<Holder>>();

/** Notes each WebAssembly memory and canvas when a script first reaches for its contents. */
export function watchBuffers(): void {
  const noting = (owner: { prototype: object } | undefined, name: string): void =>
    hook(owner?.prototype, name, (call, _args, holder) => {
      const result = call();
      if (!known.has(holder)) holders.add(new WeakRef(holder));
      known.add(holder);
      return result;
    });
  noting(window.WebAssembly?.Memory, 'buffer');
  noting(window.HTMLCanvasElement, 'getContext');
  noting(window.OffscreenCanvas, 'getContext');
}

export function bytesHeld(): number {
  let bytes = (performance as { memory?: { usedJSHeapSize: number } }).memory?.usedJSHeapSize ?? 0;
  for (const ref of holders) {
    const holder = ref.deref();
    if (!holder) holders.delete(ref);
    else bytes += 'width' in holder ? holder.width * holder.height * BYTES_A_PIXEL : holder.buffer.byteLength;
  }
  return bytes;
}
