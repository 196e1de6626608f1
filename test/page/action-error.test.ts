import { click, waitFor } from 'render-crawl';
import { expect, test } from 'vitest';
import { renderAll } from '../support/pages.js';
import { html } from '../support/server.js';

test('a failed action is retried, and then errs, passes or is ignored', async () => {
  let visits = 0;
  const broken = {
    page: '<h1>Cats</h1><button class=load-more>Load more</button>',
    actions: [waitFor('h1'), click('.load-mor', { timeout: 100 }), waitFor('p')],
  };
  const failures = [];
  const { of, stats, server } = await renderAll(
    {
      flaky: {
        page: (_req, res) => html(res, ++visits > 1 ? '<p>here</p>' : '<b>not yet</b>'),
        actions: [waitFor('p', { timeout: 2000 })],
      },
      error: broken,
      pass: { ...broken, onActionError: 'pass', actionRetries: 0 },
      ignore: { ...broken, onActionError: 'ignore', actionRetries: 1 },
    },
    {
      settings: { actionRetries: 2, onActionError: 'error' },
      methods: { onError: (failure) => void failures.push(failure) },
    },
  );

  expect(of('flaky').css('p').text()).toBe('here');
  expect(of('pass').actions.map(({ status }) => status)).toEqual(['success', 'failed', 'skipped']);
  expect(['/flaky', '/error', '/pass', '/ignore'].map(server.hits)).toEqual([2, 3, 1, 2]);
  expect(failures.map(({ error }) => error.name)).toEqual(['ActionError']);
  expect(failures[0].error.message).toContain(
    `Action 2 of 3 failed on ${server.url('/error')} (try 3 of 3)\n` +
      `  click('.load-mor'): nothing matched in 0.1 s. The page has button.load-more "Load more".`,
  );
  expect(failures[0].response.css('h1').text()).toBe('Cats');
  expect(stats).toMatchObject({ 'actions.failed': 7, 'actions.retried': 4, 'actions.passed': 1, 'actions.ignored': 1 });
});
