#!/usr/bin/env node
// Node maps the stacks of only those files that it loads afterwards, hence the late import.
process.setSourceMapsEnabled(true);
const { start } = await import('./start.js');
await start();
