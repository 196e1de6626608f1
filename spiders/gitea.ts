// Signs in to Gitea, and reads the issues of every repository that the user may see. A login that expires is renewed.
//   GITEA_URL=https://git.example/ GITEA_USER=ann GITEA_PASSWORD=SECRET npx render-crawl run spiders/gitea.ts
import { click, defineSpider, fill } from 'render-crawl';

const { GITEA_URL = 'http://localhost:3000/', GITEA_USER = '', GITEA_PASSWORD = '' } = process.env;
const at = (path: string): string => new URL(path, GITEA_URL).href;

export default defineSpider({
  name: 'gitea',
  startUrls: [at('explore/repos')],
  signIn: {
    url: at('user/login'),
    actions: [fill('#user_name', GITEA_USER), fill('#password', GITEA_PASSWORD), click('form button.primary')],
    // A stranger gets the form, a shorter list or a 404, and each has this link.
    signedOut: '#navbar a[href*="/user/login"]',
  },

  *parse(response) {
    for (const { url } of response.links({ within: '.flex-item-title a.name:last-of-type' })) {
      yield response.follow(`${url}/issues?state=all`, { callback: 'parseIssues' });
    }
    yield* response.followAll('.pagination a[href]');
  },

  *parseIssues(response) {
    yield* response.followAll('#issue-list a.issue-title', { callback: 'parseIssue', render: false });
    yield* response.followAll('.pagination a[href]', { callback: 'parseIssues' });
  },

  parseIssue(response) {
    const [owner, name, , number] = new URL(response.url).pathname.split('/').slice(-4);
    return {
      repository: `${owner}/${name}`,
      number: Number(number),
      title: response
        .css('#issue-title-display h1')
        .text()
        .replace(/ #\d+$/, ''),
      state: response.css('.issue-state-label.red').length > 0 ? 'closed' : 'open',
      body: response.css('.comment.first .render-content').text(),
    };
  },
});
