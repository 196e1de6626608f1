import { click, clickEach, paginate, revealLinks, waitFor } from 'render-crawl';
import { expect, test } from 'vitest';
import { packaged } from '../support/packaged.js';
import { html, json } from '../support/server.js';
import { stepsOf } from './support.js';

const NAMES = ['a', 'b', 'c'];
/** A list whose rows run `onClick` with their `name`. */
const list = (
  onClick: string,
  start = 'draw()',
) => `<button id=show onclick="draw()">Show</button><main></main><h1></h1><script>
  const [main, h1] = document.querySelectorAll('main, h1');
  function draw() { h1.textContent = ''; main.innerHTML = ${JSON.stringify(NAMES)}.map((name) => '<p class=row><span>' + name + '</span> <button>Delete</button></p>').join(''); }
  main.onclick = async ({ target }) => { const row = target.closest('p'), name = row.firstChild.textContent; if (target.matches('button')) return; ${onClick} };
  onpopstate = draw; ${start}</script>`;
const item = {
  '/item': (_req, res, url) => html(res, `<h1>${url.searchParams.get('name')}</h1><p class=row>related</p>`),
};
const GO = "location.href = '/item?name=' + name";

test('clickEach reaches each match, whatever the clicks do to the list', async () => {
  const each = [clickEach('.row')];
  const cases = {
    inPlace: { page: list('h1.textContent = name'), actions: each },
    redrawn: { page: list('draw(); h1.textContent = name'), actions: each },
    removed: { page: list('row.remove(); h1.textContent = name'), actions: each },
    reordered: { page: list('main.append(row); h1.textContent = name'), actions: each },
    dialog: {
      page: list(
        "const box = h1.appendChild(document.createElement('dialog')); box.append(name); box.onclose = () => box.remove(); box.showModal()",
      ),
      actions: each,
    },
    navigates: { page: list(GO), actions: each },
    replaces: { page: list("location.replace('/item?name=' + name)"), actions: each },
    routes: {
      page: list("history.pushState(0, '', '/item?name=' + name); main.innerHTML = ''; h1.textContent = name"),
      actions: each,
    },
    swapsView: { page: list("main.innerHTML = ''; h1.textContent = name"), actions: each },
    madeByAction: { page: list(GO, ''), actions: [click('#show'), ...each] },
    framed: { page: '<iframe src=/inPlace height=400></iframe>', actions: each },
  };
  const { steps } = await stepsOf(cases, (response) => response.css('h1').text(), item);
  expect(steps).toEqual(Object.fromEntries(Object.keys(cases).map((name) => [name, NAMES])));
});

test('a step that fails is named, or is left out on request, as one that robots.txt forbids is', async () => {
  const page = list("h1.innerHTML = name === 'b' ? '' : '<b>' + name");
  const actions = [clickEach('.row', { actions: [waitFor('h1 b', { timeout: 1000 })] })];
  const { steps } = await stepsOf(
    {
      fails: { page, actions },
      ignored: { page, actions, onActionError: 'ignore' },
      forbidden: { page: list(GO), actions: [clickEach('.row')] },
      max: { page, actions: [clickEach('.row', { max: 1 })] },
      none: { page, actions: [clickEach('.rows', { timeout: 300 })] },
      optional: { page, actions: [clickEach('.rows', { optional: true })] },
    },
    (response) => response.css('h1').text(),
    { ...item, '/robots.txt': (_req, res) => res.end('User-agent: *\nDisallow: /item?name=b') },
  );
  expect(steps).toEqual({
    fails: [
      'a',
      expect.stringMatching(/\(step 1, try 1 of 1\)\n {2}clickEach\('.row'\): waitFor\('h1 b'\): nothing matched/),
    ],
    ignored: ['a', 'c'],
    forbidden: ['a', 'c'],
    max: ['a'],
    none: [expect.stringContaining('The page has p.row')],
    optional: [],
  });
});

test('revealLinks finds where each match leads, and fetches none of it', async () => {
  const url = "'/item?name=' + name";
  const ways = {
    location: GO,
    opens: `open(${url})`,
    opensBlank: `open().location = ${url}`,
    link: `Object.assign(document.createElement('a'), { href: ${url}, target: '_blank' }).click()`,
    late: `await fetch('/api'); setTimeout(() => ${GO}, 200)`,
    router: `history.pushState(0, '', ${url}); main.innerHTML = ''; fetch(${url})`,
  };
  const actions = [revealLinks('.row')];
  const cases = Object.fromEntries(Object.entries(ways).map(([name, way]) => [name, { page: list(way), actions }]));
  cases.vue = {
    actions,
    page: `<div id=app><router-view></router-view></div><script src=/vue.js></script><script src=/router.js></script><script>
      const routes = [
        { path: '/vue', component: { template: '<p class=row v-for="name in ${JSON.stringify(NAMES).replaceAll('"', '`')}" @click="$router.push({ path: \`/item\`, query: { name } })">{{ name }}</p>' } },
        { path: '/item', component: { template: '<h1>Item</h1>', mounted: () => fetch('/item').catch(() => {}) } },
      ];
      Vue.createApp({}).use(VueRouter.createRouter({ history: VueRouter.createWebHistory(), routes })).mount('#app')</script>`,
  };
  const { steps, server } = await stepsOf(
    { ...cases, nowhere: { page: list('h1.textContent = name'), actions } },
    (response) => response.followAll('.row').map((one) => one.url.split('/').at(-1)),
    {
      ...item,
      '/api': (_req, res) => json(res, 1),
      '/vue.js': packaged('vue/dist/vue.global.prod.js'),
      '/router.js': packaged('vue-router/dist/vue-router.global.prod.js'),
    },
  );
  expect(steps).toEqual({
    ...Object.fromEntries(Object.keys(cases).map((name) => [name, [NAMES.map((one) => `item?name=${one}`)]])),
    nowhere: [expect.stringContaining('use clickEach()')],
  });
  expect(server.requests.filter(({ path }) => path.startsWith('/item'))).toEqual([]);
  expect(server.hits('/vue')).toBe(1);
});

test("revealLinks keeps a router's list on its page, and never takes another page's rows for it", async () => {
  const vue = `<div id=app><router-view></router-view></div><script src=/vue.js></script><script src=/router.js></script><script>
    const template = '<p class=row v-for="n in [2 * at, 2 * at + 1]" :key=n @click="$router.push(\`/job/\` + n)">Job {{ n }}</p><button :disabled="at > 0" @click="at++">Next</button>';
    const routes = [{ path: '/', component: { data: () => ({ at: 0 }), template } }, { path: '/job/:n', component: { template: 'Job' } }];
    Vue.createApp({}).use(VueRouter.createRouter({ history: VueRouter.createWebHashHistory(), routes })).mount('#app')</script>`;
  // It draws the route before it tells the browser, and then starts the list again.
  const forgetful = `<main></main><button onclick="draw(1)">Next</button><script>const main = document.querySelector('main');
    const draw = (at) => main.innerHTML = [2 * at, 2 * at + 1].map((n) => '<p class=row>' + n).join('');
    main.onclick = ({ target }) => { main.innerHTML = ''; history.pushState(0, '', '/job/' + target.textContent); };
    (onpopstate = () => draw(0))()</script>`;
  const paged = [paginate('button', { actions: [revealLinks('.row')] })];
  const { steps } = await stepsOf(
    {
      vue: { page: vue, actions: paged },
      forgetful: { page: forgetful, actions: paged },
      clicked: { page: forgetful, actions: [click('button'), revealLinks('.row')] },
    },
    (response) =>
      response
        .css('.row::attr(href)')
        .getAll()
        .map((href) => href.at(-1))
        .join(),
    {
      '/vue.js': packaged('vue/dist/vue.global.prod.js'),
      '/router.js': packaged('vue-router/dist/vue-router.global.prod.js'),
    },
  );
  expect(steps).toEqual({
    vue: ['0,1', '2,3'],
    forgetful: ['0,1', expect.stringMatching(/step 1.*match 2 of 2 was no longer on the page/s)],
    clicked: ['2,3'],
  });
});
