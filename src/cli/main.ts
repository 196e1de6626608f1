#!/usr/bin/env node
import { loadBundle } from '../bundle/load.js';

await loadBundle({ ownsProcess: true }).cli().start();
