/** Stored as the database's `user_version`. Format 1 has the same tables, with bare fingerprints as its keys. */
export const FORMAT = 2;

export const RequestState = { queued: 0, leased: 1, delayed: 2, failed: 3 } as const;

// `rank` orders equal priorities: the id for breadth first, its negative for depth first.
export const TABLES = `
  CREATE TABLE file.queue (
    id INTEGER PRIMARY KEY, stage INTEGER NOT NULL, host TEXT NOT NULL, priority REAL NOT NULL, rank INTEGER NOT NULL,
    due REAL, request TEXT NOT NULL, error TEXT
  );
  CREATE INDEX file.queue_ready ON queue (host, priority DESC, rank) WHERE stage = ${RequestState.queued};
  CREATE INDEX file.queue_delayed ON queue (due) WHERE stage = ${RequestState.delayed};
  CREATE TABLE file.seen (key TEXT PRIMARY KEY) WITHOUT ROWID;
  CREATE TABLE file.items (id INTEGER PRIMARY KEY, item TEXT NOT NULL);
  CREATE TABLE file.staged (id INTEGER PRIMARY KEY, lease INTEGER NOT NULL, batch TEXT NOT NULL);
  CREATE TABLE file.records (tab TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (tab, key)) WITHOUT ROWID;
  PRAGMA file.user_version = ${FORMAT};
`;
