import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Slots } from '../../dist/download/browser/pool/slots.js';
import { TryDeadline } from '../../dist/download/browser/try-deadline.js';

test('every waiter gets a slot, and no slot has two users', async () => {
  const users = fc.array(fc.tuple(fc.constantFrom('a', 'b', 'c'), fc.constantFrom('x', 'y'), fc.nat(4)), {
    maxLength: 60,
  });
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 4 }), users, async (size, all) => {
      const slots = new Slots(size, 0);
      const used = new Set();
      await Promise.all(
        all.map(async ([key, host, turns]) => {
          const slot = await slots.take(key, host);
          expect(used.has(slot)).toBe(false);
          used.add(slot);
          slot.held = key;
          for (let turn = 0; turn < turns; turn++) await null;
          used.delete(slot);
          slots.give(slot);
        }),
      );
      expect(slots.all).toHaveLength(size);
    }),
    { seed: 1 },
  );
});

test('a slot goes to those who can use what it holds, but not for ever', async () => {
  const slots = new Slots(1, 0);
  const order = [];
  await Promise.all(
    [...'abaaaaaa'].map(async (key) => {
      const slot = await slots.take(key, 'host');
      slot.held = key;
      order.push(key);
      slots.give(slot);
    }),
  );
  expect(order.join('')).toBe('aaaaabaa');
});

test('a paused deadline does not run', ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const deadline = new TryDeadline(100, () => new Error('late'));
  vi.advanceTimersByTime(60);
  deadline.pause();
  vi.advanceTimersByTime(1000);
  deadline.resume();
  expect([deadline.left(), deadline.signal.aborted]).toEqual([40, false]);
  vi.advanceTimersByTime(40);
  expect(deadline.signal.reason.message).toBe('late');
});
