// The widgets that need no framework, each set up as in its own documentation.
import { AllCommunityModule, createGrid, ModuleRegistry } from 'ag-grid-community';
import DataTable from 'datatables.net';
import { Grid } from 'gridjs';
import InfiniteScroll from 'infinite-scroll';
import instantsearch from 'instantsearch.js';
import { infiniteHits, refinementList } from 'instantsearch.js/es/widgets';
import List from 'list.js';
import { TabulatorFull } from 'tabulator-tables';
import { COLUMNS, titleOf } from '../data.mjs';

const app = document.querySelector('#app');
const get = async (query = '') => (await fetch(`/api/products${query}`)).json();

const apps = {
  datatables() {
    new DataTable(app.appendChild(document.createElement('table')), {
      serverSide: true,
      pageLength: 25,
      columns: COLUMNS.map((data) => ({ data, title: titleOf(data) })),
      async ajax({ draw, start, length }, done) {
        const { data, total } = await get(`?offset=${start}&size=${length}`);
        done({ draw, data, recordsTotal: total, recordsFiltered: total });
      },
    });
  },
  async 'ag-grid'() {
    ModuleRegistry.registerModules([AllCommunityModule]);
    app.style.cssText = 'height: 500px; width: 700px';
    const columnDefs = COLUMNS.map((field, at) => ({ field, width: at ? 400 : 200, pinned: at === 0 }));
    createGrid(app, { columnDefs, rowData: (await get()).data });
  },
  tabulator() {
    new TabulatorFull(app, {
      height: 400,
      ajaxURL: '/api/products',
      progressiveLoad: 'scroll',
      paginationSize: 30,
      columns: COLUMNS.map((field) => ({ field, title: titleOf(field) })),
    });
  },
  async gridjs() {
    const columns = COLUMNS.map((id) => ({ id, name: titleOf(id) }));
    new Grid({ columns, data: (await get()).data, pagination: { limit: 30 } }).render(app);
  },
  async listjs() {
    app.innerHTML = '<input class="search"><ul class="list"></ul><ul class="pagination"></ul>';
    const item = '<li><h3 class="name"></h3><p class="town"></p><p class="price"></p></li>';
    new List(app, { valueNames: ['name', 'town', 'price'], item, page: 30, pagination: true }, (await get()).data);
  },
  instantsearch() {
    const answer = async ({ params: { page = 0 } }) => {
      const { data, total, last_page } = await get(`?page=${page + 1}&size=30`);
      const towns = Object.fromEntries(data.map(({ town }) => [town, 20]));
      const hits = data.map((one) => ({ ...one, objectID: one.sku }));
      return { hits, page, nbHits: total, nbPages: last_page, hitsPerPage: 30, facets: { town: towns } };
    };
    const searchClient = { search: async (asked) => ({ results: await Promise.all(asked.map(answer)) }) };
    app.innerHTML = '<div id="towns"></div><div id="hits"></div>';
    const item = (hit, { html }) => html`<h2>${hit.name}</h2><p>${hit.town}</p><p>${hit.price}</p>`;
    instantsearch({ indexName: 'products', searchClient, insights: false })
      .addWidgets([
        refinementList({ container: '#towns', attribute: 'town' }),
        infiniteHits({ container: '#hits', templates: { item } }),
      ])
      .start();
  },
  async 'infinite-scroll'() {
    const feed = new InfiniteScroll(app, {
      path: '/api/products?size=30&page={{#}}',
      responseBody: 'json',
      history: false,
    });
    const show = ({ data }) => {
      for (const { name, town, price } of data)
        app.insertAdjacentHTML(
          'beforeend',
          `<article class="post"><h2>${name}</h2><p>${town}</p><p>${price}</p></article>`,
        );
      feed.canLoad = data.length > 0;
    };
    feed.on('load', show);
    show(await get('?size=30&page=1'));
  },
};

apps[location.pathname.slice(1)]();
