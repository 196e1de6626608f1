import { type Around, hook } from '../natives.js';
import { begin, noteActivity, state, type Task } from './pending.js';

/** The browser's calls that answer with a promise, by the object that has them and what to call their work. */
const PROMISED: Record<string, Record<string, string>> = {
  'a file': {
    'Blob.prototype': 'text arrayBuffer bytes',
    'StorageManager.prototype': 'estimate getDirectory persisted',
    'FileSystemDirectoryHandle.prototype': 'getFileHandle getDirectoryHandle removeEntry',
    'FileSystemFileHandle.prototype': 'getFile createWritable',
    'FileSystemWritableFileStream.prototype': 'write',
    'WritableStream.prototype': 'close',
  },
  storage: {
    'CacheStorage.prototype': 'open match has keys delete',
    'Cache.prototype': 'match matchAll put add addAll keys delete',
    'CookieStore.prototype': 'get getAll set delete',
    'IDBFactory.prototype': 'databases',
    'Permissions.prototype': 'query',
    'ServiceWorkerContainer.prototype': 'getRegistration getRegistrations',
  },
  'an image or a font': {
    self: 'createImageBitmap',
    'OffscreenCanvas.prototype': 'convertToBlob',
    'FontFace.prototype': 'load',
    'FontFaceSet.prototype': 'load',
  },
  'a computation': {
    WebAssembly: 'compile compileStreaming instantiate instantiateStreaming',
    'SubtleCrypto.prototype': 'importKey exportKey generateKey deriveKey deriveBits digest sign verify encrypt decrypt',
  },
};
/** A stream may be an endless one, whose next part comes when there is news. */
const STREAM: Task = { label: 'a stream', mayHang: true, limit: 1000 };
/** A blank page is never painted. */
const PAINT: Task = { label: 'its first paint', mayHang: true, limit: 1000 };

const find = (path: string): unknown => path.split('.').reduce((owner, key) => Object(owner)[key], window);

/** A new promise is given back, so that a rejection which the page does not handle is still reported. */
const promised =
  (task: Task): Around =>
  (call) =>
    call().finally(begin(task));

export function until(target: EventTarget, events: string[], task: Task): void {
  const end = begin(task);
  for (const event of events) target.addEventListener(event, end, { once: true });
}

function hookBodies(): void {
  for (const name of ['json', 'text', 'arrayBuffer', 'blob', 'bytes', 'formData']) {
    hook(Response.prototype, name, (call, _args, { url, headers }: Response) => {
      // From outside, such a body looks the same whether it is slow or is never read.
      const isUnseen = headers.get('cache-control')?.includes('no-store');
      const task = isUnseen ? { limit: Number.POSITIVE_INFINITY } : { mayHang: true };
      return call().finally(begin({ label: url, ...task }));
    });
  }
  hook(ReadableStreamDefaultReader.prototype, 'read', promised(STREAM));
  hook(ReadableStream.prototype, 'pipeTo', promised(STREAM));
}

function hookStorage(): void {
  const database =
    (events: string[]): Around =>
    (call) => {
      const request = call();
      state.lingers = true;
      until(request, events, { label: 'IndexedDB' });
      return request;
    };
  for (const name of ['open', 'deleteDatabase'])
    hook(IDBFactory.prototype, name, database(['success', 'error', 'blocked']));
  hook(IDBDatabase.prototype, 'transaction', database(['complete', 'abort']));
  for (const name of ['readAsText', 'readAsDataURL', 'readAsArrayBuffer']) {
    hook(FileReader.prototype, name, (call, _args, reader) => {
      call();
      until(reader, ['loadend'], { label: 'a file' });
    });
  }
  // Only the wait for a lock counts. Some pages hold one for as long as they are open.
  hook(window.LockManager?.prototype, 'request', (call, args) => {
    const work = args.at(-1);
    if (typeof work !== 'function') return call();
    const end = begin({ label: 'a lock', mayHang: true });
    state.lingers = true;
    args[args.length - 1] = (lock: unknown): unknown => {
      end();
      return work(lock);
    };
    return call().finally(end);
  });
}

function hookDrawing(): void {
  for (const observer of [IntersectionObserver, ResizeObserver]) {
    hook(observer.prototype, 'observe', (call) => {
      state.awaitsFrame = true;
      state.observesView ||= observer === IntersectionObserver;
      return call();
    });
  }
  const observe = PerformanceObserver.prototype.observe;
  hook(PerformanceObserver.prototype, 'observe', (call, [{ type, entryTypes } = {}]) => {
    call();
    if (!/paint/.test(`${type} ${entryTypes}`)) return;
    observe.call(new PerformanceObserver(begin(PAINT)), { type: 'paint', buffered: true });
  });
  hook(HTMLImageElement.prototype, 'decode', promised({ label: 'an image', mayHang: true }));
  hook(HTMLCanvasElement.prototype, 'toBlob', (call, args) => {
    const [take] = args;
    const end = begin({ label: 'an image', mayHang: true });
    args[0] = (blob: Blob): unknown => {
      end();
      return take(blob);
    };
    return call();
  });
  hook(Document.prototype, 'startViewTransition', (call) => {
    const transition = call();
    const end = begin({ label: 'a view transition', mayHang: true });
    // It ends some frames after its animations do, so skipping those is not enough.
    transition.finished.then(end, end);
    return transition;
  });
}

/** Notes the work that a page hands to the browser. What is not listed here is covered by the pause before a jump. */
export function hookTasks(): void {
  for (const [label, owners] of Object.entries(PROMISED)) {
    for (const [path, names] of Object.entries(owners)) {
      for (const name of names.split(' ')) hook(find(path), name, promised({ label }));
    }
  }
  hookBodies();
  hookStorage();
  hookDrawing();

  // React renders in slices that it chains by messages, and changes nothing until the last.
  const noteMessage = (): void => {
    state.messages++;
    noteActivity();
  };
  const noting: Around = (call) => {
    noteMessage();
    return call();
  };
  hook(MessagePort.prototype, 'postMessage', noting);
  hook(find('Scheduler.prototype'), 'yield', noting);
  // A posted task may have to let any number of messages go first.
  hook(find('Scheduler.prototype'), 'postTask', (call, args) => {
    const [task, options] = args;
    if (typeof task !== 'function' || options?.delay > 0) return call();
    const end = begin({ label: 'a posted task', mayHang: true });
    args[0] = (): unknown => {
      end();
      return task();
    };
    noteMessage();
    return call().finally(end);
  });
  // A hook on the window's `postMessage` would make it the source of its frames' messages.
  addEventListener('message', noteMessage, true);
}
