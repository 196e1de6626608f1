// Scripts that act as a tag manager, analytics, ads and a chat do. Their hosts have real trackers' names, so that a
// block list knows them; the benchmark's browser resolves every name to loopback.
export const HOSTS = {
  tags: 'www.googletagmanager.com',
  analytics: 'www.google-analytics.com',
  ads: 'securepubads.g.doubleclick.net',
  chat: 'widget.intercom.io',
};

function tags(at) {
  const add = (src) => document.head.append(Object.assign(document.createElement('script'), { src }));
  add(`${at.analytics}/analytics.js`);
  add(`${at.ads}/ads.js`);
  addEventListener('load', () => setTimeout(add, 500, `${at.chat}/chat.js`));
}

function analytics(at) {
  const url = (event) => `${at.analytics}/collect?event=${event}&z=${Math.random()}`;
  localStorage.visitor ??= Math.random();
  fetch(url('view'), { method: 'POST', mode: 'no-cors', keepalive: true });
  setInterval(() => navigator.sendBeacon(url('heartbeat')), 2000);
  addEventListener('pagehide', () => navigator.sendBeacon(url('leave')));
}

async function ads(at) {
  await fetch(`${at.ads}/bid?z=${Math.random()}`, { mode: 'no-cors' });
  for (const slot of [1, 2]) {
    const src = `${at.ads}/ad.html?slot=${slot}`;
    document.getElementById('ads').append(Object.assign(document.createElement('iframe'), { src }));
  }
  setInterval(() => document.getElementById('ads').getBoundingClientRect(), 250);
}

async function chat(at) {
  document.body.append(Object.assign(document.createElement('iframe'), { srcdoc: '<button>Chat</button>' }));
  new WebSocket(`${at.chat.replace('http', 'ws')}/socket`);
  for (;;) await fetch(`${at.chat}/messages?z=${Math.random()}`, { mode: 'no-cors' });
}

/** Real ones come with some 60 KB of code that has to be parsed. */
const BULK = Array.from({ length: 1200 }, (_, n) => `function f${n}(a) { return a * ${n} + f${n >> 1}(a - 1); }`).join(
  '',
);

const AD = `<img width=280 height=120><script>
const show = () => { document.images[0].src = '/images/' + Math.floor(Math.random() * 1e6) + '.jpg'; };
show(); setInterval(show, 5000);</script>`;

/** The answer to `path` on any of these hosts. The long poll, `/messages`, is the server's to hold. */
export function thirdParty(path, port) {
  const at = Object.fromEntries(Object.entries(HOSTS).map(([name, host]) => [name, `https://${host}:${port}`]));
  const script = { '/tags.js': tags, '/analytics.js': analytics, '/ads.js': ads, '/chat.js': chat }[path];
  if (script) return ['text/javascript', `{${BULK}}(${script})(${JSON.stringify(at)})`, true];
  if (path === '/ad.html') return ['text/html', AD];
  return ['/collect', '/bid', '/messages'].includes(path) ? ['text/plain', 'ok'] : undefined;
}
