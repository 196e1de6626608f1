import { expect, test } from 'vitest';
import datatables from '../../spiders/datatables.js';
import leaflet from '../../spiders/leaflet.js';
import { crawlAll } from '../support/crawl.js';
import { site } from '../support/harness.js';
import { localOnly, packaged } from '../support/packaged.js';
import { json } from '../support/server.js';

const api = async (server, path: string) => (await fetch(server.url(path))).json();

test('the DataTables spider gives each row of the API once, in order', async () => {
  const parts = Array.from({ length: 47 }, (_, at) => ({
    Id: `${at + 1}`,
    Name: ['Bolt', 'Nut'][at % 2],
    Bin: `B${at % 7}`,
  }));
  const server = await site({
    '/': `<!doctype html>${localOnly}<table id=parts></table><script src=dt.js></script><script>
      new DataTable('#parts', { serverSide: true, ajax: '/api/parts', columns: ['Id', 'Name', 'Bin'].map((data) => ({ data, title: data })) })</script>`,
    '/dt.js': packaged('datatables.net/js/dataTables.min.js'),
    '/api/parts': (_req, res, url) => {
      const { draw, start = 0, length = parts.length } = Object.fromEntries(url.searchParams);
      const data = parts.slice(Number(start), Number(start) + Number(length));
      json(res, { draw, recordsTotal: parts.length, recordsFiltered: parts.length, data });
    },
  });
  const { items, stats } = await crawlAll(datatables, { args: { url: server.url() } });
  expect(items).toEqual((await api(server, '/api/parts')).data);
  expect([stats.steps, stats['pages.incomplete']]).toEqual([5, undefined]);
});

test('the Leaflet spider reads the popup of each marker, even of those that are covered or out of view', async () => {
  const places = [
    [0, 0],
    [0.02, 0],
    [0.02, 0],
    [0.06, 0.1],
    [-0.05, -0.1],
    [3, 3],
    [0.01, 0.01],
    [-2, 1],
  ];
  const shops = places.map((at, id) => ({ id, at, name: `Shop ${id}`, phone: `555-010${id}` }));
  const server = await site({
    '/': `<!doctype html>${localOnly}<link rel=stylesheet href=leaflet.css><div id=map style="height:400px"></div>
      <script src=leaflet.js></script><script>
      const get = async (path) => (await fetch(path)).json();
      const chart = L.map('map').setView([0, 0], 11);
      get('/api/shops').then((shops) => shops.forEach(({ id, at }) =>
        L.marker(at, { icon: L.divIcon({ iconSize: [25, 25] }) }).addTo(chart).bindPopup('…').on('popupopen', async ({ popup }) => {
          const { name, phone } = await get('/api/shop?id=' + id);
          popup.setContent('<b>' + name + '</b><p>' + phone);
        })))</script>`,
    '/leaflet.css': packaged('leaflet/dist/leaflet.css'),
    '/leaflet.js': packaged('leaflet/dist/leaflet.js'),
    '/api/shops': (_req, res) => json(res, shops),
    '/api/shop': (_req, res, url) => json(res, shops[Number(url.searchParams.get('id'))]),
  });
  const { items } = await crawlAll(leaflet, { args: { url: server.url() } });
  const all = await api(server, '/api/shops');
  expect(items).toEqual(all.map(({ id, name, phone }) => ({ marker: id, lines: [name, phone] })));
});
