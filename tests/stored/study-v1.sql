-- A study database of version 1. Its answers are made up.
PRAGMA application_id = 1835623790;
PRAGMA user_version = 1;
CREATE TABLE study (design TEXT NOT NULL, invitation TEXT NOT NULL);
CREATE TABLE link (token TEXT PRIMARY KEY);
CREATE TABLE participant (
    number INTEGER PRIMARY KEY, token TEXT NOT NULL UNIQUE, consented TEXT NOT NULL);
CREATE TABLE trial (
    participant INTEGER NOT NULL REFERENCES participant, position INTEGER NOT NULL,
    item INTEGER NOT NULL, views INTEGER NOT NULL DEFAULT 0,
    ratings TEXT, seconds REAL, answered TEXT, PRIMARY KEY (participant, position));
INSERT INTO study VALUES ('{"title": "Stored", "consent": "May we?", "instructions": "",
  "thanks": "Done.", "form": "labels", "labels": ["joy", "fear"], "points": 5, "seed": 0, "trials": 2,
  "animation": {"onset": 0.4, "hold": 0.9, "decay": 0.7, "stay": false, "tints": true},
  "heads": {"male": {"head": "male"}}, "items": [
  {"stimulus": "joy", "target": "joy", "au": {"AU12L": 0.75},
   "condition": {"mapping": "vectors", "head": "male", "strength": 1.0, "distance": 3.0, "angle": 0.0}},
  {"stimulus": "fear", "target": "fear", "au": {"AU26": 0.25},
   "condition": {"mapping": "vectors", "head": "male", "strength": 1.0, "distance": 3.0, "angle": 0.0}}]}',
  'everybody');
INSERT INTO link VALUES ('first'), ('unused');
INSERT INTO participant VALUES (1, 'first', '2026-01-02T10:00:00Z'), (2, 'invited', '2026-01-03T08:00:00Z');
INSERT INTO trial VALUES
  (1, 1, 1, 3, '{"joy": 1, "fear": 4, "naturalness": 2}', 7.5, '2026-01-02T10:00:09Z'),
  (1, 2, 0, 1, '{"fear": 2, "joy": 5, "naturalness": 3}', 4.0, '2026-01-02T10:00:14Z'),
  (2, 1, 0, 2, NULL, NULL, NULL),
  (2, 2, 1, 0, NULL, NULL, NULL);
