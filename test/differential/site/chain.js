import { mechanisms, sleep, text } from './mechanisms.js';

const LIMIT = 2000;
const realTime = async () => Number(await text('now'));

/**
 * Gives `work` a time limit that it should meet. On a busy machine it may truly miss it, so a miss counts only if the
 * server's clock shows that the page's had run far ahead.
 */
async function inTime(work) {
  const start = await realTime();
  let missed;
  const timer = setTimeout(() => {
    missed = realTime().then((now) => now - start < LIMIT / 2);
  }, LIMIT);
  const value = await work();
  clearTimeout(timer);
  return (await missed) ? 'up' : value;
}

/** Gives `work` a time limit that it must miss, since it starts later. */
async function tooLate(work) {
  const late = sleep(100).then(work);
  const value = await Promise.race([late, sleep(60).then(() => 'up')]);
  return `${value}, then ${await late}`;
}

const limits = { none: (work) => work(), met: inTime, missed: tooLate };

/** Runs the steps in turn, and the mechanisms of a step side by side. Each step adds a line to the page. */
export async function run(steps) {
  for (const { words, limit } of steps) {
    const all = () => Promise.all(Object.entries(words).map(([name, word]) => mechanisms[name](word)));
    const value = await limits[limit](all).catch(String);
    document.querySelector('ol').appendChild(document.createElement('li')).textContent = `Gave ${value}.`;
  }
}
