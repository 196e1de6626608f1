// The ways in which a page gets something later. Each carries a word through the browser and gives it back. A word
// belongs to one step of one page, so it also names whatever the step stores. None spends over 400 ms on timers.

export const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
export const text = async (url) => (await fetch(url)).text();
const once = (target, type) => new Promise((done) => target.addEventListener(type, done, { once: true }));
const add = (tag, properties) => document.body.appendChild(Object.assign(document.createElement(tag), properties));

async function ask(port, message, replies = port) {
  port.postMessage(message);
  return (await once(replies, 'message')).data;
}

/** Waits until `now` has moved on by 250 ms. It never ends on a clock that lags behind the timers. */
async function watch(now, tick = () => sleep(50)) {
  const start = await now();
  while ((await now()) - start < 250) await tick();
}

async function askFrame(base, word) {
  const frame = add('iframe', { src: new URL(`frame.html?${word}`, base) });
  for (;;) {
    const { source, data } = await once(window, 'message');
    if (source === frame.contentWindow) return data;
  }
}

const after = (wait) => async (word) => {
  await wait(word);
  return word;
};

export const mechanisms = {
  timeout: after(() => sleep(400)),
  interval: (word) =>
    new Promise((done) => {
      let beats = 0;
      const timer = setInterval(() => {
        if (++beats < 8) return;
        clearInterval(timer);
        done(word);
      }, 45);
    }),
  Date: after(() => watch(() => new Date())),
  'performance.now': after(() => watch(() => performance.now())),
  'event.timeStamp': after(() => watch(() => new Event('tick').timeStamp)),
  'animation frames': after(() =>
    watch(
      () => new Promise(requestAnimationFrame),
      () => {},
    ),
  ),
  'idle callback': after(() => new Promise((done) => requestIdleCallback(done, { timeout: 400 }))),
  'scheduler.postTask': (word) => scheduler.postTask(() => word, { delay: 300 }),
  'AbortSignal.timeout': after(() => once(AbortSignal.timeout(350), 'abort')),

  'CSS transition': after(() => {
    const box = add('div', { textContent: 'Fades', style: 'transition: opacity 250ms 100ms' });
    box.getBoundingClientRect();
    box.style.opacity = 0.5;
    return once(box, 'transitionend');
  }),
  'CSS animation': after(() => {
    add('style', { textContent: '@keyframes nudge { to { margin-left: 9px } }' });
    return once(add('div', { textContent: 'Moves', style: 'animation: nudge 120ms 3' }), 'animationend');
  }),
  'Web Animations': after(() => add('div', { textContent: 'Turns' }).animate({ rotate: '5deg' }, 350).finished),
  'view transition': after(() => {
    const box = add('div', { textContent: 'Before' });
    return document.startViewTransition(() => box.replaceChildren('After')).finished;
  }),
  IntersectionObserver: after(
    () => new Promise((done) => new IntersectionObserver(done).observe(add('div', { textContent: 'Seen' }))),
  ),
  ResizeObserver: after(
    () => new Promise((done) => new ResizeObserver(done).observe(add('div', { textContent: 'Measured' }))),
  ),

  'same-origin frame': (word) => askFrame(location.href, word),
  'cross-origin frame': (word) => askFrame(document.documentElement.dataset.otherOrigin, word),

  fetch: (word) => text(`echo?${word}`),
  XMLHttpRequest: async (word) => {
    const request = new XMLHttpRequest();
    request.open('GET', `echo?${word}`);
    request.send();
    await once(request, 'load');
    return request.responseText;
  },
  'streamed body': async (word) => {
    let all = '';
    for await (const part of (await fetch(`stream?${word}`)).body.pipeThrough(new TextDecoderStream())) all += part;
    return all;
  },
  polling: async (word) => {
    for (let asked = 1; ; asked++) {
      const answer = await text(`status?${new URLSearchParams({ word, asked })}`);
      if (answer) return answer;
      await sleep(120);
    }
  },
  'dynamic import': async (word) => (await import(new URL(`word.js?${word}`, location.href))).default,
  WebSocket: async (word) => (await once(new WebSocket(`ws://${location.host}/socket?${word}`), 'message')).data,
  EventSource: async (word) => {
    const source = new EventSource(`events?${word}`);
    const { data } = await once(source, 'message');
    source.close();
    return data;
  },

  worker: (word) => ask(new Worker('worker.js'), { word }),
  'worker with a timer': (word) => ask(new Worker('worker.js'), { word, by: 'timer' }),
  'worker that computes': (word) => ask(new Worker('worker.js'), { word, by: 'computing' }),
  'module worker': (word) => ask(new Worker('worker.js', { type: 'module' }), { word, by: 'import' }),
  'nested worker': (word) => ask(new Worker('worker.js'), { word, by: 'worker' }),
  'shared worker': (word) => {
    const { port } = new SharedWorker('worker.js', word);
    port.start();
    return ask(port, { word, by: 'fetch' });
  },
  BroadcastChannel: async (word) => {
    const heard = once(new BroadcastChannel(word), 'message');
    new Worker('worker.js').postMessage({ word, by: 'broadcast' });
    return (await heard).data;
  },
  'service worker that is ready': async (word) => {
    navigator.serviceWorker.register('service-worker.js');
    return ask((await navigator.serviceWorker.ready).active, word, navigator.serviceWorker);
  },
  'service worker that serves a fetch': async (word) => {
    navigator.serviceWorker.register('service-worker.js');
    if (!navigator.serviceWorker.controller) await once(navigator.serviceWorker, 'controllerchange');
    return text(`not-on-the-server?${word}`);
  },

  IndexedDB: async (word) => {
    const opening = indexedDB.open(word);
    opening.onupgradeneeded = () => opening.result.createObjectStore('words').put(word, 1);
    await once(opening, 'success');
    return (await once(opening.result.transaction('words').objectStore('words').get(1), 'success')).target.result;
  },
  'Cache API': async (word) => {
    const cache = await caches.open(word);
    await cache.put('kept', new Response(word));
    return (await cache.match('kept')).text();
  },
  OPFS: async (word) => {
    const handle = await (await navigator.storage.getDirectory()).getFileHandle(word, { create: true });
    await new Blob([word]).stream().pipeTo(await handle.createWritable());
    return (await handle.getFile()).text();
  },
  locks: (word) => {
    navigator.locks.request(word, () => sleep(300));
    return navigator.locks.request(word, () => word);
  },

  WebAssembly: async (word) => {
    const { instance } = await WebAssembly.instantiateStreaming(fetch('seven.wasm'));
    return instance.exports.f() === 7 && word;
  },
  'crypto.subtle': async (word) => {
    const { subtle } = crypto;
    const bytes = new TextEncoder().encode(word);
    const cipher = { name: 'AES-GCM', iv: new Uint8Array(12), length: 128 };
    const stretching = { name: 'PBKDF2', hash: 'SHA-256', salt: bytes, iterations: 300_000 };
    const password = await subtle.importKey('raw', bytes, 'PBKDF2', false, ['deriveKey']);
    const key = await subtle.deriveKey(stretching, password, cipher, false, ['encrypt', 'decrypt']);
    return new TextDecoder().decode(await subtle.decrypt(cipher, key, await subtle.encrypt(cipher, key, bytes)));
  },
  FileReader: async (word) => {
    const reader = new FileReader();
    reader.readAsText(new Blob([word]));
    await once(reader, 'load');
    return reader.result;
  },
  CompressionStream: (word) => {
    const packed = new Blob([word]).stream().pipeThrough(new CompressionStream('gzip'));
    return new Response(packed.pipeThrough(new DecompressionStream('gzip'))).text();
  },

  'img.decode': async (word) => {
    const image = Object.assign(new Image(), { src: `image.jpg?${word}` });
    await image.decode();
    return image.naturalWidth === 640 && word;
  },
  createImageBitmap: async (word) => {
    const canvas = Object.assign(document.createElement('canvas'), { width: 900 });
    canvas.getContext('2d').fillRect(0, 0, 50, 50);
    const bitmap = await createImageBitmap(await new Promise((done) => canvas.toBlob(done)));
    return bitmap.width === 900 && word;
  },
  'lazy image': async (word) => {
    const image = add('img', {
      loading: 'lazy',
      style: 'position: fixed; top: 0; width: 40px',
      src: `image.jpg?${word}`,
    });
    await once(image, 'load');
    return image.naturalHeight === 480 && word;
  },
  'missing image': after((word) => once(add('img', { src: `missing.jpg?${word}` }), 'error')),
  FontFace: async (word) => (await new FontFace(word, `url(font.ttf?${word})`).load()).status === 'loaded' && word,
};
