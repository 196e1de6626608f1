import { request } from 'render-crawl';
import { expect, test } from 'vitest';
import { refererFor } from '../../dist/network/referer.js';
import { site } from '../support/harness.js';
import { answer, fetchAll, inTurn, redirect, withoutMachineProxies } from '../support/http.js';

withoutMachineProxies();

const sentTo = (server, path) => server.requests.findLast((seen) => seen.path === path).headers;

test.for([false, true])("the settings' credentials go to the first origin only (render: %s)", async (render) => {
  const other = await site({ '*': 'ok' });
  const home = await site({ '/away': redirect(other.url('/hop')), '/': inTurn(answer(503), answer(200)), '*': 'ok' });
  const settings = { auth: { bearer: 'secret' }, headers: { 'X-Api-Key': 'secret', From: 'me' }, retries: 1, render };
  const own = request(home.url('/own'), { auth: { bearer: 'own' }, headers: { from: 'you' } });
  const { results, log } = await fetchAll([home.url(), home.url('/away'), other.url(), own], settings);
  expect(sentTo(home, '/')).toMatchObject({ authorization: 'Bearer secret', 'x-api-key': 'secret', from: 'me' });
  expect(sentTo(home, '/own')).toMatchObject({ authorization: 'Bearer own', from: 'you' });
  expect(sentTo(other, '/').from).toBe('me');
  expect(other.hits('/hop')).toBe(1);
  expect(JSON.stringify([other.requests, results[0].request, log])).not.toContain('secret');
  expect(log).toContain('authOrigins');
});

test.for([false, true])("made-up headers stay with the crawl's own origins (render: %s)", async (render) => {
  const [second, other] = [await site({ '*': 'ok' }), await site({ '*': 'ok' })];
  const home = await site({
    '/': `<a href="${other.url('/link')}">a</a><a href="/away">b</a>`,
    '/away': redirect(other.url('/hop')),
  });
  const settings = { headers: { 'X-Client-Id': 'mine', 'Accept-Language': 'pl' }, render, robots: true };
  const { log } = await fetchAll([home.url(), second.url()], settings, {
    parse: (response) => response.followAll('a'),
  });
  for (const own of [home, second])
    expect(sentTo(own, '/')).toMatchObject({ 'x-client-id': 'mine', 'accept-language': 'pl' });
  for (const path of ['/link', '/hop', '/robots.txt']) expect(sentTo(other, path)['accept-language']).toBe('pl');
  expect(JSON.stringify(other.requests)).not.toContain('mine');
  expect(log).toContain('x-client-id');
});

test('authOrigins names where they go instead', async () => {
  const [home, api] = [await site({ '*': 'ok' }), await site({ '*': 'ok' })];
  await fetchAll([home.url(), api.url()], { auth: { username: 'a', password: 'b' }, authOrigins: [api.origin] });
  expect([home, api].map((server) => sentTo(server, '/').authorization)).toEqual([undefined, 'Basic YTpi']);
});

test.for([
  ['no-referrer', '- - -'],
  ['no-referrer-when-downgrade', 'full full -'],
  ['same-origin', 'full - -'],
  ['origin', 'origin origin origin'],
  ['strict-origin', 'origin origin -'],
  ['origin-when-cross-origin', 'full origin origin'],
  ['strict-origin-when-cross-origin', 'full origin -'],
  ['unsafe-url', 'full full full'],
  ['unsafe-url, NEVER, unknown', '- - -'],
])('the policy %s tells the same site, another and an insecure one: %s', ([policy, expected]) => {
  const values = { full: 'https://a.test/p?q', origin: 'https://a.test/' };
  const targets = ['https://a.test/x', 'https://b.test/', 'http://a.test/'];
  const sent = targets.map((to) => refererFor('https://u:pw@a.test/p?q#f', to, policy));
  expect(sent).toEqual(expected.split(' ').map((name) => values[name]));
});

test.for([false, true])("Referer follows the page's policy, across redirects (render: %s)", async (render) => {
  const other = await site({ '*': 'ok' });
  const home = await site({
    '/list': `<a href="/same">a</a><a href="${other.url('/cross')}">b</a><a href="/away">c</a>`,
    '/shy': '<meta name="referrer" content="no-referrer"><a href="/quiet">a</a>',
    '/away': redirect(other.url('/hop')),
    '*': 'ok',
  });
  await fetchAll(['/list', '/shy'].map(home.url), { render }, { parse: (response) => response.followAll('a') });
  const seen = [sentTo(home, '/same'), sentTo(other, '/cross'), sentTo(other, '/hop'), sentTo(home, '/quiet')];
  expect(seen.map(({ referer }) => referer)).toEqual([home.url('/list'), home.url(), home.url(), undefined]);
});
