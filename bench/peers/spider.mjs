// Our entry. Like each peer, it reads the job from BENCH_JOB.
import { defineSpider } from 'render-crawl';

const job = JSON.parse(process.env.BENCH_JOB);

export default defineSpider({
  name: 'bench',
  startUrls: [job.start],
  settings: { browser: { args: job.browserArgs } },

  *parse(response) {
    const fields = Object.entries(job.fields).map(([name, selector]) => [name, response.css(selector).text()]);
    yield { url: response.url, ...Object.fromEntries(fields) };
    yield* response.followAll(job.links);
  },
});
