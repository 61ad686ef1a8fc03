-- A study database of version 2. Its faces and answers are made up.
PRAGMA application_id = 1835623790;
PRAGMA user_version = 2;
CREATE TABLE study (design TEXT NOT NULL, invitation TEXT NOT NULL);
CREATE TABLE link (token TEXT PRIMARY KEY);
CREATE TABLE participant (
    number INTEGER PRIMARY KEY, token TEXT NOT NULL UNIQUE, consented TEXT NOT NULL,
    id TEXT, parameters TEXT NOT NULL DEFAULT '{}', answers TEXT NOT NULL DEFAULT '{}');
CREATE UNIQUE INDEX participant_id ON participant (id);
CREATE TABLE trial (
    participant INTEGER NOT NULL REFERENCES participant, position INTEGER NOT NULL,
    item INTEGER NOT NULL, views INTEGER NOT NULL DEFAULT 0,
    ratings TEXT, seconds REAL, answered TEXT, kind TEXT NOT NULL DEFAULT 'main',
    screen TEXT NOT NULL DEFAULT '{}', PRIMARY KEY (participant, position));
INSERT INTO study VALUES ('{"title": "Stored",
  "consent": "May we?",
  "instructions": "",
  "thanks": "Done.",
  "form": "labels",
  "labels": ["joy", "fear"],
  "points": 5,
  "seed": 0,
  "trials": 1,
  "animation": {"onset": 0.4, "hold": 0.9, "decay": 0.7, "stay": false, "tints": false},
  "heads": {"male": {"head": "male"}},
  "items": [{"stimulus": "joy", "target": "joy", "condition": {"mapping": "vectors", "head": "male", "strength": 1.0, "distance": 1.0, "angle": 0.0}, "au": {"AU12L": 0.8}, "ramp": 0}],
  "ramps": [{"au": {"AU12L": [0.0, 0.0005, 0.002, 0.0045, 0.008, 0.0125, 0.018, 0.0245, 0.032, 0.0405, 0.05, 0.0605, 0.072, 0.0845, 0.098, 0.1125, 0.128, 0.1445, 0.162, 0.1805, 0.2, 0.2205, 0.242, 0.2645, 0.288, 0.3125, 0.338, 0.3645, 0.392, 0.4205, 0.45, 0.4805, 0.512, 0.5445, 0.578, 0.6125, 0.648, 0.6845, 0.722, 0.7605, 0.8]}, "skin": {}}],
  "recipe": {"stimuli": {"emotions": ["joy"], "blends": {}, "random_faces": 0, "random_units": 10, "random_level": 0.5}, "mappings": {"vectors": {"use": "vectors"}}},
  "practice": [{"stimulus": "joy", "target": null, "condition": {"mapping": "vectors", "head": "male", "strength": 1.0, "distance": 1.0, "angle": 0.0}, "au": {"AU12L": 0.8}, "ramp": 0}],
  "checks": [{"stimulus": "joy", "target": null, "condition": {"mapping": "vectors", "head": "male", "strength": 1.0, "distance": 1.0, "angle": 0.0}, "au": {"AU12L": 0.8}, "ramp": 0, "text": "Choose 2.", "answer": {"joy": [2]}}],
  "questions": [{"name": "age", "text": "Age?", "when": "before", "choices": [], "range": [18, 99], "optional": false}, {"name": "note", "text": "Well?", "when": "after", "choices": [], "range": null, "optional": false}],
  "link": {"id": "PID", "keep": ["WAVE"]},
  "end": {"code": "C1", "redirect": "https://example.org/?id={PID}"},
  "record_screen": true,
  "language": "de",
  "words": {"next": "Weiter"},
  "label_words": {"joy": "Freude"}}',
  'everybody');
INSERT INTO participant VALUES
  (1, 'first', '2026-02-01T10:00:00Z', 'p1', '{"PID": "p1", "WAVE": "w1"}', '{"age": 34, "note": "=fine"}'),
  (2, 'second', '2026-02-01T11:00:00Z', 'p2', '{"PID": "p2"}', '{}');
INSERT INTO trial VALUES
  (1, 1, 0, 1, '{"joy": 4, "fear": 1, "naturalness": 3}', 9.0, '2026-02-01T10:00:20Z', 'practice', '{}'),
  (1, 2, 0, 1, '{"joy": 5, "fear": 1, "naturalness": 3}', 4.5, '2026-02-01T10:00:30Z', 'main',
   '{"screen_width": 1920, "screen_height": 1080, "window_width": 1280, "window_height": 720, "pixel_ratio": 1.5, "frame_rate": 59.9}'),
  (1, 3, 0, 1, '{"joy": 5, "fear": 1, "naturalness": 3}', 2.0, '2026-02-01T10:00:33Z', 'check', '{}'),
  (2, 1, 0, 0, NULL, NULL, NULL, 'practice', '{}'),
  (2, 2, 0, 0, NULL, NULL, NULL, 'main', '{}'),
  (2, 3, 0, 0, NULL, NULL, NULL, 'check', '{}');
