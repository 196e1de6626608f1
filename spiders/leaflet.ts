// Clicks each marker of a Leaflet map, and reads its popup.
//   render-crawl run spiders/leaflet.ts -a url=http://localhost:8080/
import { clickEach, defineSpider, request, UsageError, waitFor } from 'render-crawl';

export default defineSpider({
  name: 'leaflet',

  *start({ args }) {
    if (!args.url) throw new UsageError('Give the address of a page with a map: -a url=http://localhost:8080/');
    yield request(args.url, {
      actions: [clickEach('.leaflet-marker-icon', { actions: [waitFor('.leaflet-popup-content')] })],
    });
  },

  parse: (response) => ({
    marker: response.step,
    lines: response.css('.leaflet-popup-content ::text').getAll(),
  }),
});
