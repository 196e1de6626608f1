// Our entry. Like each peer, it reads the job from BENCH_JOB.
import { defineSpider } from 'render-crawl';

const job = JSON.parse(process.env.BENCH_JOB);

export default defineSpider({
  name: 'bench',
  startUrls: [job.start],
  // These keep every connection in the browser, where the third parties' names lead to loopback.
  settings: job.secure
    ? { browser: { args: job.browserArgs }, ignoreTlsErrors: true, allowPrivateAddresses: true }
    : {},

  *parse(response) {
    const fields = Object.entries(job.fields).map(([name, selector]) => [name, response.css(selector).text()]);
    yield { url: response.url, ...Object.fromEntries(fields) };
    yield* response.followAll(job.links);
  },
});
