import { expect, test } from 'vitest';
import { execute } from '../support/docs.js';

test('the references of settings, commands and the API say what the code does', async () => {
  expect(await execute(process.execPath, ['scripts/reference.mjs', '--check'])).toEqual({ code: 0, output: '' });
});
