import { expect, onTestFinished, test, vi } from 'vitest';
import { crawlAll } from '../support/crawl.js';
import { hasGitea, NO_GITEA, startGitea } from '../support/gitea.js';

test("the Gitea spider gives each private issue as Gitea's API has it, though its login expires twice", async (context) => {
  context.skip(!hasGitea, NO_GITEA);
  const password = 'correct-horse-7';
  const gitea = await startGitea('ann', password);
  onTestFinished(gitea.close);
  for (const name of ['kettle', 'toaster']) {
    await gitea.api('user/repos', { name, private: true });
    for (let n = 1; n <= 12; n++) {
      const issue = { title: `The ${name} & fault ${n}`, body: `Seen ${n} times.`, closed: n % 3 === 0 };
      await gitea.api(`repos/ann/${name}/issues`, issue);
    }
  }
  vi.stubEnv('GITEA_URL', gitea.url).stubEnv('GITEA_USER', 'ann').stubEnv('GITEA_PASSWORD', password);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { default: spider } = await import('../../spiders/gitea.js');

  // Once before the lists, which are rendered, and once among the issues, which are not.
  const counts = {};
  let expiring;
  const expire = async (request, next) => {
    const { callback } = request;
    counts[callback] = (counts[callback] ?? 0) + 1;
    if (counts[callback] === { parseIssues: 1, parseIssue: 18 }[callback]) expiring = gitea.expireLogins();
    await expiring;
    return next(request);
  };
  const settings = { concurrency: 3, actionTimeout: 20_000, timeout: 60_000 };
  const { items, stats, ok, logs } = await crawlAll({ ...spider, middleware: [expire] }, { settings });

  const lists = await Promise.all(['kettle', 'toaster'].map((name) => gitea.api(`repos/ann/${name}/issues?state=all`)));
  const truth = lists.flat().map(({ repository, number, title, state, body }) => ({
    ...{ repository: repository.full_name, number, title, state, body },
  }));
  const sorted = (rows) => rows.toSorted((a, b) => a.repository.localeCompare(b.repository) || a.number - b.number);
  expect(truth).toHaveLength(24);
  expect(sorted(items)).toEqual(sorted(truth));
  expect([ok, stats.signIns, stats.failed]).toEqual([true, 3, 0]);
  expect(JSON.stringify(logs)).not.toContain(password);
});
