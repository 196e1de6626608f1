// Drives autoconsent through one round of detection. Left to itself, it would go on looking for ten seconds.
import type { default as library, RuleBundle } from '@duckduckgo/autoconsent';

async function reject(Library: typeof library.default, rules: RuleBundle): Promise<string | undefined> {
  class OneRound extends Library {
    override start(): void {}
  }
  const logs = {
    lifecycle: false,
    rulesteps: false,
    detectionsteps: false,
    evals: false,
    errors: false,
    messages: false,
    waits: false,
  };
  const consent = new OneRound(
    async () => {},
    { isMainWorld: true, enablePrehide: false, heuristicMode: 'reject', logs },
    rules,
  );
  // The first round tries the known dialogs; the second, any dialog with a button that plainly rejects.
  for (let round = 0; round < 2; round++) {
    const found = (await consent.findCmp(0)).sort((a, b) => Number(a.isCosmetic) - Number(b.isCosmetic));
    for (const dialog of found) {
      if (!(await dialog.detectPopup().catch(() => false))) continue;
      consent.foundCmp = dialog;
      if (await consent.doOptOut()) return dialog.name;
    }
  }
  return undefined;
}

export type RejectConsent = typeof reject;

Reflect.set(window, Symbol.for('render-crawl.consent'), reject);
