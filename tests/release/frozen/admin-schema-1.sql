-- A database as schema 1 wrote it. Never edit it: every later version must still open it.
CREATE TABLE jobs (
    number   INTEGER PRIMARY KEY AUTOINCREMENT,
    id       TEXT NOT NULL UNIQUE,
    created  TEXT NOT NULL,
    key_id   TEXT NOT NULL,
    request  TEXT NOT NULL,
    state    TEXT NOT NULL,
    starts   INTEGER NOT NULL DEFAULT 0,
    outcome  TEXT NOT NULL DEFAULT '{}'
);
CREATE INDEX jobs_by_state ON jobs (state, number);
INSERT INTO jobs VALUES (1, '00000000000000a1', '2026-12-20T09:00:00Z', '3e42fdbf64e24074',
    '{"filename": "report.mov", "message": "Desk 2026-12-20", "mode": "bound", "survive": null, "description": null, "suffix": ".mov"}',
    'done', 1,
    '{"rungs": [{"psnr_target": 44.0, "spans": 2, "passed": false, "failures": ["crf28"]}, {"psnr_target": 42.0, "spans": 1, "passed": true, "failures": []}], "warnings": [], "result": {"duration": 8.0, "psnr_target": 42.0, "psnr_measured": 42.9, "span_psnr": [44.0, 42.0], "survives": ["crf28"], "frame_seconds": 6.0}}');
INSERT INTO jobs VALUES (2, '00000000000000a2', '2026-12-20T09:01:00Z', '3e42fdbf64e24074',
    '{"filename": "notes.txt", "message": "Desk", "mode": "bound", "survive": [], "description": "Notes", "suffix": ".mp4"}',
    'failed', 1,
    '{"rungs": [], "warnings": [], "error": {"cause": "notes.txt is not a video.", "advice": "Check the file."}}');
INSERT INTO jobs VALUES (3, '00000000000000a3', '2026-12-20T09:02:00Z', '3e42fdbf64e24074',
    '{"filename": "next.mp4", "message": "Desk", "mode": "paper", "survive": ["fps24"], "description": null, "suffix": ".mp4"}',
    'queued', 0, '{}');
PRAGMA user_version = 1;
