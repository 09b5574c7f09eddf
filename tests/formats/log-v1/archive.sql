PRAGMA application_id = 1886810988;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE documents (kind TEXT NOT NULL, station TEXT NOT NULL, key TEXT NOT NULL, text TEXT NOT NULL,
    rank REAL NOT NULL, UNIQUE (kind, station, key));
INSERT INTO "documents" VALUES('info','roof','','{"cells": {"ref": {"alpha": 0.0005, "isc_stc": 9.0}, "soiled": {"alpha": 0.0005, "isc_stc": 9.0}}, "site": {"latitude": 40.0, "longitude": 0.0, "timezone": "UTC"}, "v": 1}',0.0);
INSERT INTO "documents" VALUES('correction','roof','x955773fe','{"v":1,"id":"x955773fe","kind":"import","logged":1797648887,"source":"import","note":"r.csv","start":1750075200,"end":1750075201,"column":null,"targets":[],"stream":"import","borrowed":[]}',0.0);
INSERT INTO "documents" VALUES('correction','roof','x66022039','{"v":1,"id":"x66022039","kind":"retract","logged":1797648887,"source":"command","note":"wrong zone","start":null,"end":null,"column":null,"targets":["x955773fe"],"stream":null,"borrowed":[]}',0.0);
INSERT INTO "documents" VALUES('settings','roof','486096-0-667571283','{"v":1,"id":"xa11e37e3","info":"{\"cells\": {\"ref\": {\"alpha\": 0.0005, \"isc_stc\": 0.16}, \"soiled\": {\"alpha\": 0.0005, \"isc_stc\": 0.16}}, \"site\": {\"latitude\": 40.0, \"longitude\": 0.0, \"timezone\": \"UTC\"}, \"v\": 1}","logged":1749945600,"source":"station","after":1749945600,"holds_at":null,"only_before":null,"part_of":null}',0.0);
INSERT INTO "documents" VALUES('settings','roof','499346-667571283-3255627992','{"v":1,"id":"xe0e96880","info":"{\"cells\": {\"ref\": {\"alpha\": 0.0005, \"isc_stc\": 9.0}, \"soiled\": {\"alpha\": 0.0005, \"isc_stc\": 9.0}}, \"site\": {\"latitude\": 40.0, \"longitude\": 0.0, \"timezone\": \"UTC\"}, \"v\": 1}","logged":1797648887.7238681,"source":"station","after":1750075200,"holds_at":null,"only_before":null,"part_of":null}',0.0);
INSERT INTO "documents" VALUES('correction','roof','x6097c82f','{"v":1,"id":"x6097c82f","kind":"exclude","logged":1797648887,"source":"command","note":null,"start":1750420950,"end":1750507200,"column":null,"targets":[],"stream":null,"borrowed":[]}',0.0);
INSERT INTO "documents" VALUES('naming','roof','','{"v":1,"owner":"yard","stream_owners":{},"others":[],"retired":false}',0.0);
INSERT INTO "documents" VALUES('naming','yard','','{"v":1,"owner":null,"stream_owners":{},"others":["roof"],"retired":false}',0.0);
INSERT INTO "documents" VALUES('correction','yard','x6cb52377','{"v":1,"id":"x6cb52377","kind":"rename","logged":1797648887,"source":"command","note":"roof to yard","start":null,"end":null,"column":null,"targets":[],"stream":null,"borrowed":[]}',0.0);
CREATE TABLE events (station TEXT, stream TEXT, seq INTEGER, time INTEGER NOT NULL, kind TEXT NOT NULL,
    note TEXT NOT NULL, flags TEXT NOT NULL, PRIMARY KEY (station, stream, seq)) WITHOUT ROWID;
INSERT INTO "events" VALUES('roof','@api',1797648887725252,1750248000,'replace','','');
CREATE TABLE quarantine (id INTEGER PRIMARY KEY, time INTEGER, station TEXT, reason TEXT, payload TEXT);
CREATE TABLE records (stream INTEGER, seq INTEGER, time INTEGER NOT NULL, shape INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (stream, seq)) WITHOUT ROWID;
INSERT INTO "records" VALUES(1,1,1749988800,1,X'DBF97E6ABC74C33F8FC2F5285C8FC23F0000000000A08D4000000000008046400000000000004A40');
INSERT INTO "records" VALUES(1,2,1750420920,1,X'0000000000002040CDCCCCCCCCCC1C400000000000A08D4000000000000039400000000000003940');
INSERT INTO "records" VALUES(1,3,1750420980,1,X'0000000000002040CDCCCCCCCCCC1C400000000000A08D4000000000000039400000000000003940');
INSERT INTO "records" VALUES(2,1,1749988860,1,X'DBF97E6ABC74C33F8FC2F5285C8FC23F0000000000A08D4000000000008046400000000000004A40');
INSERT INTO "records" VALUES(3,1750075200,1750075200,2,X'333333333333C33F9A9999999999B93F00000000000039400000000000003940');
CREATE TABLE shapes (id INTEGER PRIMARY KEY, station TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (station, name));
INSERT INTO "shapes" VALUES(1,'roof','isc_ref isc_soiled poa t_ref t_soiled|');
INSERT INTO "shapes" VALUES(2,'roof','isc_ref isc_soiled t_ref t_soiled|');
CREATE TABLE spans (day INTEGER, stream INTEGER, first INTEGER NOT NULL, last INTEGER NOT NULL, n INTEGER NOT NULL,
    PRIMARY KEY (day, stream)) WITHOUT ROWID;
INSERT INTO "spans" VALUES(20254,1,1,1,1);
INSERT INTO "spans" VALUES(20254,2,1,1,1);
INSERT INTO "spans" VALUES(20255,3,1750075200,1750075200,1);
INSERT INTO "spans" VALUES(20259,1,2,3,2);
CREATE TABLE stations (name TEXT PRIMARY KEY, revision INTEGER NOT NULL, seen INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO "stations" VALUES('roof',10,1797648887);
INSERT INTO "stations" VALUES('yard',1,0);
CREATE TABLE streams (id INTEGER PRIMARY KEY, station TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (station, name));
INSERT INTO "streams" VALUES(1,'roof','s1');
INSERT INTO "streams" VALUES(2,'roof','s1~1');
INSERT INTO "streams" VALUES(3,'roof','import');
CREATE INDEX spans_by_stream ON spans (stream, day);
CREATE INDEX headlines ON documents (rank DESC, station) WHERE kind = 'headline'
;
COMMIT;
