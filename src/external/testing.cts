import loadInstalled = require('./load.cjs');

export = loadInstalled('render-crawl/testing');
