// Runs in every document before its own scripts do.
import { agent } from './agent.js';
import { watchLeavingHandlers } from './leave.js';
import { watchBuffers } from './memory.js';
import { hook } from './natives.js';
import { watchArrivals } from './settle/arrivals.js';
import { noteChange, watchChanges } from './settle/changes.js';
import { installClock } from './settle/clock.js';
import { hookChannels } from './settle/hook-channels.js';
import { hookTasks } from './settle/hook-tasks.js';
import { watchLoading } from './settle/loading.js';
import { noteActivity } from './settle/pending.js';
import { keepBlobs } from './snapshot/images.js';

Object.defineProperty(window, '__renderCrawl', { value: agent, configurable: true });
installClock(noteActivity);
hookTasks();
hookChannels();
keepBlobs();
watchBuffers();
watchLoading();
watchArrivals();
watchChanges(document);
addEventListener('scroll', noteChange, { capture: true, passive: true });
hook(Element.prototype, 'attachShadow', (call) => {
  const root = call();
  agent.addRoot(root);
  return root;
});
watchLeavingHandlers();
