-- Sent as one message, and so run as one transaction. The lock makes nodes that start together take turns.
SELECT pg_advisory_xact_lock(hashtext('monro schema'));

DO $$ BEGIN
IF EXISTS (SELECT FROM pg_tables WHERE schemaname = ANY (current_schemas(false)) AND tablename = 'monro_cluster') THEN
  RETURN;
END IF;

CREATE TABLE monro_cluster (version int NOT NULL, shards int NOT NULL, secret bytea NOT NULL);
INSERT INTO monro_cluster VALUES (:version, :shards, decode(':secret', 'hex'));

-- A node's lease covers all its shards, and lasts for as long as its row.
CREATE TABLE monro_node (
  id text PRIMARY KEY,
  process text NOT NULL,
  address text NOT NULL,
  peer_address text NOT NULL,
  expires timestamptz NOT NULL,
  leaving boolean NOT NULL DEFAULT false
) WITH (fillfactor = 20);

-- A shard whose owner is not a node is free.
CREATE TABLE monro_shard (id int PRIMARY KEY, owner text NOT NULL DEFAULT '', epoch bigint NOT NULL DEFAULT 0) WITH (fillfactor = 50);
INSERT INTO monro_shard (id) SELECT generate_series(0, :shards - 1);

-- Nothing that changes is indexed, and pages have room to spare, so that an update touches no index.
CREATE TABLE monro_record (
  shard int, section int, key bytea, value bytea NOT NULL, PRIMARY KEY (shard, section, key)
) WITH (fillfactor = 70, toast_tuple_target = 8160);

-- Rows are only added and deleted, and soon.
CREATE TABLE monro_journal (
  shard int, key bytea, value bytea NOT NULL, PRIMARY KEY (shard, key)
) WITH (toast_tuple_target = 8160, autovacuum_vacuum_scale_factor = 0.05);

-- Values are floats, which do not compress.
ALTER TABLE monro_record ALTER value SET STORAGE EXTERNAL;
ALTER TABLE monro_journal ALTER value SET STORAGE EXTERNAL;

-- How many of a template's estimators each shard has, or is about to have.
CREATE TABLE monro_quota (pattern bytea PRIMARY KEY, taken bigint[] NOT NULL);
END $$;
