PRAGMA application_id = 1886810988;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE documents (kind TEXT NOT NULL, station TEXT NOT NULL, key TEXT NOT NULL, text TEXT NOT NULL,
    rank REAL NOT NULL, UNIQUE (kind, station, key));
INSERT INTO "documents" VALUES('info','roof','','{"cells": {"ref": {"alpha": 0.0005, "isc_stc": 0.16}, "soiled": {"alpha": 0.0005, "isc_stc": 0.16}}, "site": {"latitude": 40.0, "longitude": 0.0, "timezone": "UTC"}, "v": 1}',0.0);
CREATE TABLE events (station TEXT, stream TEXT, seq INTEGER, time INTEGER NOT NULL, kind TEXT NOT NULL,
    note TEXT NOT NULL, flags TEXT NOT NULL, PRIMARY KEY (station, stream, seq)) WITHOUT ROWID;
INSERT INTO "events" VALUES('roof','s1',3,1749988800,'note','kept','');
CREATE TABLE quarantine (id INTEGER PRIMARY KEY, time INTEGER, station TEXT, reason TEXT, payload TEXT);
CREATE TABLE records (stream INTEGER, seq INTEGER, time INTEGER NOT NULL, shape INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (stream, seq)) WITHOUT ROWID;
INSERT INTO "records" VALUES(1,1,1749988800,1,X'DBF97E6ABC74C33F8FC2F5285C8FC23F0000000000A08D4000000000008046400000000000004A40');
INSERT INTO "records" VALUES(1,2,1749988860,2,X'DBF97E6ABC74C33F8FC2F5285C8FC23F00000000008046400000000000004A40');
CREATE TABLE shapes (id INTEGER PRIMARY KEY, station TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (station, name));
INSERT INTO "shapes" VALUES(1,'roof','isc_ref isc_soiled poa t_ref t_soiled|');
INSERT INTO "shapes" VALUES(2,'roof','isc_ref isc_soiled t_ref t_soiled|unsteady');
CREATE TABLE spans (day INTEGER, stream INTEGER, first INTEGER NOT NULL, last INTEGER NOT NULL, n INTEGER NOT NULL,
    PRIMARY KEY (day, stream)) WITHOUT ROWID;
INSERT INTO "spans" VALUES(20254,1,1,2,2);
CREATE TABLE stations (name TEXT PRIMARY KEY, revision INTEGER NOT NULL, seen INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO "stations" VALUES('roof',1,1797571398);
CREATE TABLE streams (id INTEGER PRIMARY KEY, station TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (station, name));
INSERT INTO "streams" VALUES(1,'roof','s1');
CREATE INDEX spans_by_stream ON spans (stream, day);
CREATE INDEX headlines ON documents (rank DESC, station) WHERE kind = 'headline'
;
COMMIT;
