import type { TestPage } from './server.js';

/** Pages whose markup, classic scripts or long timers matter. */
export const handWritten: TestPage[] = [
  {
    name: 'the window and the user agent',
    shows: ['1280 by 720', 'visible'],
    body: `<p id="out"></p><script>
      out.append([innerWidth + ' by ' + innerHeight, document.visibilityState, navigator.userAgent].join(', '))</script>`,
  },
  ...['Sold out', 'In stock', 'In stock', 'In stock'].map((stock, index) => ({
    name: `a late timer that changes only some pages (${index + 1})`,
    shows: [stock],
    body: `<p id="out" data-now="${stock}">In stock</p><script>
      setTimeout(() => out.textContent !== out.dataset.now && out.replaceChildren(out.dataset.now), 2400)</script>`,
  })),
  {
    name: 'timers of the page and of two frames, in the order that they are due',
    shows: ['Order: first frame, page, second frame.'],
    body: `<p id="out"></p><iframe src="part.html"></iframe><iframe src="part.html"></iframe><script>
      const order = [];
      onload = () => {
        frames[0].setTimeout(() => order.push('first frame'), 300);
        setTimeout(() => order.push('page'), 1200);
        frames[1].setTimeout(() => out.append('Order: ' + [...order, 'second frame'].join(', ') + '.'), 2200);
      }</script>`,
    files: { 'part.html': '<!doctype html><p>A part</p>' },
  },
  {
    name: 'a frame of another origin in a frame, which tells nobody of its late change',
    shows: ['Rate: 1.09'],
    body: '<iframe src="outer.html" width="500" height="300"></iframe>',
    files: {
      'outer.html': `<!doctype html><script>onload = () => {
        const src = top.document.documentElement.dataset.otherOrigin + location.pathname.replace('outer', 'inner');
        document.body.append(Object.assign(document.createElement('iframe'), { src }));
      }</script><p>Rates</p>`,
      'inner.html': `<!doctype html><script>setTimeout(() => document.body.append('1.09'), 1900)</script>Rate: `,
    },
  },
  {
    name: 'the clocks agree with a timer',
    shows: ['Date true, performance true, event true, frame true'],
    body: `<p id="out"></p><script type="module">
      const read = async () => ({
        frame: await new Promise(requestAnimationFrame),
        Date: Date.now(), performance: performance.now(), event: new Event('tick').timeStamp,
      });
      const before = await read();
      await new Promise((done) => setTimeout(done, 2000));
      const now = await read();
      const agrees = (clock) => clock + ' ' + (now[clock] - before[clock] > 1500);
      out.append(['Date', 'performance', 'event', 'frame'].map(agrees).join(', '))</script>`,
  },
  {
    name: 'a request that AbortSignal.timeout gives up on',
    shows: ['Failed with TimeoutError'],
    body: `<p id="out"></p><script>
      fetch('never', { signal: AbortSignal.timeout(700) }).catch(({ name }) => out.append('Failed with ' + name))</script>`,
  },
  {
    name: 'a long CSS animation, beside one that never ends',
    shows: ['The doors are open'],
    body: `<style>@keyframes fade { to { opacity: .4 } }</style><p style="animation: fade 1s infinite steps(2)">New</p>
      <p style="animation: fade 1s 1.2s" onanimationend="this.append(' are open')">The doors</p>`,
  },
  {
    name: 'an endless poll whose answer stays the same',
    shows: ['Gate 12'],
    body: `<p id="out"></p><script>
      setInterval(async () => (out.textContent = 'Gate ' + (await (await fetch('echo?12')).text())), 1000)</script>`,
  },
  {
    name: 'requests with timers between them',
    shows: ['Stops: Ely Diss Rye'],
    body: `<p id="out">Stops:</p><script type="module">
      for (const stop of ['Ely', 'Diss', 'Rye']) {
        await new Promise((done) => setTimeout(done, 750));
        out.append(' ' + (await (await fetch('echo?' + stop)).text()));
      }</script>`,
  },
  {
    name: 'images that fall back twice, and pick a source',
    shows: ['Fell back to 640', 'Picked image.jpg'],
    body: `<img src="a.jpg" data-next="b.jpg image.jpg" onload="this.after('Fell back to ' + this.naturalWidth)"
        onerror="const [next, ...rest] = this.dataset.next.split(' '); this.dataset.next = rest; this.src = next">
      <picture><source media="(max-width: 600px)" srcset="small.jpg">
        <img srcset="image.jpg" onload="this.after('Picked ' + this.currentSrc.split('/').pop())"></picture>`,
  },
  {
    name: 'a lazy image in view loads, and one far below does not',
    shows: ['Near: 480'],
    body: `<img loading="lazy" src="image.jpg?near" width="64" height="48" onload="this.after('Near: ' + this.naturalHeight)">
      <div style="height: 20000px"></div>
      <img loading="lazy" src="image.jpg?far" width="64" height="48" onload="this.after('Far: ' + this.naturalHeight)">`,
  },
  {
    name: 'the load event finds the images measured',
    shows: ['Laid out at 640'],
    body: `<img src="image.jpg"><script>
      onload = () => document.body.append('Laid out at ' + document.images[0].offsetWidth)</script>`,
  },
  {
    name: 'document.fonts.ready, with a font that loads and one that is missing',
    shows: ['Brand loaded, Lost error'],
    body: `<style>@font-face { font-family: Brand; src: url(font.ttf) } @font-face { font-family: Lost; src: url(lost.ttf) }</style>
      <p style="font-family: Brand">Menu</p><p style="font-family: Lost">Prices</p><p id="out"></p><script>
      document.body.offsetWidth;
      document.fonts.ready.then((fonts) => out.append([...fonts].map((one) => one.family + ' ' + one.status).join(', ')))</script>`,
  },
  {
    name: 'shadow roots, closed and open, that are filled late',
    shows: ['In the closed root', 'In the open root'],
    body: `<div id="closed"></div><div id="open"></div><script>
      for (const host of document.querySelectorAll('div')) {
        const root = host.attachShadow({ mode: host.id, serializable: true });
        setTimeout(() => (root.innerHTML = '<b>In the ' + host.id + ' root</b>'), 900);
      }</script>`,
  },
  ...[1, 2, 3].map((number) => ({
    name: `nothing of the tab's last page is left, and leaving handlers come after the reading (${number})`,
    shows: ['Stored: nothing. Named: nothing.'],
    body: `<p id="out"></p><script>
      out.append('Stored: ' + (sessionStorage.visit ?? 'nothing') + '. Named: ' + (window.name || 'nothing') + '.');
      sessionStorage.visit = window.name = 'page ${number}';
      onpagehide = onbeforeunload = () => void (sessionStorage.visit = out.textContent = 'Goodbye')</script>`,
  })),
  {
    name: 'variables with the names of globals',
    shows: ['Fund: 4 Mayfair tall A1 daily late'],
    body: `<p id="out"></p><script>
      var performance = 4, origin = 'Mayfair', innerHeight = 'tall', scheduler = 'daily', event = 'late';
      const Request = 'A1';
      let history = [], MutationObserver, MessageChannel, Worker;
      setTimeout(() => out.append(['Fund:', performance, origin, innerHeight, Request, scheduler, event].join(' ')), 1100)</script>`,
  },
  {
    name: 'functions and classes with the names of globals',
    shows: ['Fetched the ball for a leaf on Friday'],
    body: `<p id="out"></p><script>
      function fetch(what) { return 'Fetched the ' + what }
      function requestAnimationFrame() { out.append('Nobody asked for a frame') }
      function getComputedStyle() { out.append('Nobody asked for a style') }
      class Text { kind = 'leaf' }
      function Date() { this.day = 'Friday' }
      setTimeout(() => out.append(fetch('ball') + ' for a ' + new Text().kind + ' on ' + new Date().day), 1100)</script>`,
  },
];
