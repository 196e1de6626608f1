#!/usr/bin/env node
import { loadBundle } from '../bundle/load.js';

await loadBundle({ keepsCache: true }).cli().start();
