import { buildSync } from 'esbuild';
import { root } from '../support/harness.js';
import { packaged, type TestPage } from './server.js';

const bundle = (contents: string) =>
  buildSync({ stdin: { contents, resolveDir: root }, bundle: true, minify: true, write: false }).outputFiles[0].text;

/** A PDF with one line of text on each page. */
function pdf(lines: string[]) {
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    `<< /Type /Pages /Count ${lines.length} /Kids [${lines.map((_, page) => `${4 + 2 * page} 0 R`).join(' ')}] >>`,
    '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>',
    ...lines.flatMap((line, page) => {
      const drawing = `BT /F 14 Tf 20 50 Td (${line}) Tj ET`;
      return [
        `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 300 100] /Resources << /Font << /F 3 0 R >> >> /Contents ${5 + 2 * page} 0 R >>`,
        `<< /Length ${drawing.length} >>\nstream\n${drawing}\nendstream`,
      ];
    }),
  ];
  let file = '%PDF-1.4\n';
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [index, object] of objects.entries()) {
    table += `${String(file.length).padStart(10, '0')} 00000 n \n`;
    file += `${index + 1} 0 obj\n${object}\nendobj\n`;
  }
  return `${file}${table}trailer\n<< /Size ${objects.length + 1} /Root 1 0 R >>\nstartxref\n${file.length}\n%%EOF\n`;
}

export const libraries: TestPage[] = [
  {
    name: 'countup.js',
    shows: ['73,904 members'],
    body: `<p><b id="figure">0</b> members</p><script type="module">
      import { CountUp } from './countup.js';
      new CountUp('figure', 73904).start()</script>`,
    files: { 'countup.js': packaged('countup.js/dist/countUp.min.js') },
  },
  {
    name: 'vanilla-lazyload',
    shows: ['Loaded 640', 'Failed missing.jpg'],
    body: `<p><img class="lazy" data-src="image.jpg" width="64" height="48"></p>
      <p><img class="lazy" data-src="missing.jpg" width="64" height="48"></p>
      <p style="margin-top: 5000px"><img class="lazy" data-src="image.jpg?far" width="64" height="48"></p>
      <script src="lazyload.js"></script><script>new LazyLoad({
        callback_loaded: (image) => image.after('Loaded ' + image.naturalWidth),
        callback_error: (image) => image.after('Failed ' + image.dataset.src),
      })</script>`,
    files: { 'lazyload.js': packaged('vanilla-lazyload/dist/lazyload.min.js') },
  },
  {
    name: 'fontfaceobserver',
    shows: ['Set in Brand'],
    body: `<style>@font-face { font-family: Brand; src: url(font.ttf) }</style><p id="out"></p>
      <script src="observer.js"></script><script>
      new FontFaceObserver('Brand').load(null, 120000).then(({ family }) => out.append('Set in ' + family))</script>`,
    files: { 'observer.js': packaged('fontfaceobserver/fontfaceobserver.standalone.js') },
  },
  {
    name: 'Workbox',
    shows: ['The worker served timetable'],
    body: '<p id="out"></p><script src="app.js"></script>',
    files: {
      'app.js': bundle(`import { Workbox } from 'workbox-window';
        const workbox = new Workbox('workbox.js');
        workbox.register();
        workbox.controlling.then(async () => out.append('The worker served ' + (await (await fetch('data?timetable')).text())));`),
      'workbox.js': bundle(`import { registerRoute } from 'workbox-routing';
        import { CacheFirst } from 'workbox-strategies';
        const toApi = { requestWillFetch: async ({ request }) => new Request(request.url.replace('data', 'echo')) };
        registerRoute(({ url }) => url.pathname.endsWith('/data'), new CacheFirst({ plugins: [toApi] }));
        self.onactivate = (event) => event.waitUntil(clients.claim());`),
    },
  },
  {
    name: 'the pdf.js viewer',
    shows: ['Page 1 of 2', 'Invoice for three lamps', 'Total 84 crowns'],
    body: `<link rel="stylesheet" href="viewer.css"><p>Page 1 of <span id="count">0</span></p>
      <div id="box" style="position: absolute; width: 700px; height: 500px; overflow: auto"><div class="pdfViewer"></div></div>
      <script type="module">
      import { getDocument, GlobalWorkerOptions } from './pdf.js';
      const { EventBus, PDFViewer } = await import('./viewer.js');
      GlobalWorkerOptions.workerSrc = 'pdf.worker.js';
      const eventBus = new EventBus();
      eventBus.on('pagesloaded', ({ pagesCount }) => (count.textContent = pagesCount));
      new PDFViewer({ container: box, eventBus }).setDocument(await getDocument('invoice.pdf').promise)</script>`,
    files: {
      'pdf.js': packaged('pdfjs-dist/build/pdf.min.mjs'),
      'pdf.worker.js': packaged('pdfjs-dist/build/pdf.worker.min.mjs'),
      'viewer.js': packaged('pdfjs-dist/web/pdf_viewer.mjs'),
      'viewer.css': packaged('pdfjs-dist/web/pdf_viewer.css'),
      'invoice.pdf': pdf(['Invoice for three lamps', 'Total 84 crowns']),
    },
  },
  {
    name: 'htmx',
    shows: ['Two orders', 'Both were sent'],
    body: '<div hx-get="orders.html" hx-trigger="load delay:600ms"></div><script src="htmx.js"></script>',
    files: {
      'htmx.js': packaged('htmx.org/dist/htmx.min.js'),
      'orders.html':
        '<p>Two orders</p><div hx-get="sent.html" hx-trigger="load delay:900ms" hx-swap="outerHTML"></div>',
      'sent.html': '<p>Both were sent</p>',
    },
  },
  {
    name: 'Turbo',
    shows: ['One message', 'A reply', 'Streamed in'],
    body: `<turbo-frame id="inbox" src="inbox.html"></turbo-frame><ul id="notes"></ul>
      <script type="module" src="turbo.js"></script>`,
    files: {
      'turbo.js': packaged('@hotwired/turbo/dist/turbo.es2017-esm.js'),
      'inbox.html': `<turbo-frame id="inbox"><p>One message</p>
        <turbo-frame id="reply" src="reply.html" loading="lazy" style="display: block; min-height: 9px"></turbo-frame></turbo-frame>`,
      'reply.html': `<turbo-frame id="reply"><p>A reply</p>
        <turbo-stream action="append" target="notes"><template><li>Streamed in</li></template></turbo-stream></turbo-frame>`,
    },
  },
];
