CREATE TABLE "chains" (
    "name" TEXT NOT NULL,
    "number" INTEGER NOT NULL,
    "hash" TEXT NOT NULL,
    "revision" INTEGER NOT NULL,
    CONSTRAINT "chains_pkey" PRIMARY KEY ("name")
);
CREATE INDEX "chains_revision_idx" ON "chains"("revision");

CREATE TABLE "entries" (
    "chain" TEXT NOT NULL,
    "number" INTEGER NOT NULL,
    "text" TEXT NOT NULL,
    CONSTRAINT "entries_pkey" PRIMARY KEY ("chain", "number")
);

CREATE TABLE "ciphertexts" (
    "set_name" TEXT NOT NULL,
    "version" INTEGER NOT NULL,
    "bytes" BYTEA NOT NULL,
    CONSTRAINT "ciphertexts_pkey" PRIMARY KEY ("set_name", "version")
);
-- Ciphertext does not compress, so Postgres need not try.
ALTER TABLE "ciphertexts" ALTER COLUMN "bytes" SET STORAGE EXTERNAL;

CREATE TABLE "wraps" (
    "set_name" TEXT NOT NULL,
    "version" INTEGER NOT NULL,
    "recipient" TEXT NOT NULL,
    "for_machine" BOOLEAN NOT NULL,
    "bytes" BYTEA NOT NULL,
    CONSTRAINT "wraps_pkey" PRIMARY KEY ("set_name", "version", "recipient")
);
CREATE INDEX "wraps_recipient_idx" ON "wraps"("recipient");

CREATE TABLE "enrolments" (
    "machine" TEXT NOT NULL,
    "fingerprint" TEXT NOT NULL,
    "signing_key" TEXT NOT NULL,
    "text" TEXT NOT NULL,
    "time" BIGINT NOT NULL,
    CONSTRAINT "enrolments_pkey" PRIMARY KEY ("machine")
);
CREATE UNIQUE INDEX "enrolments_fingerprint_key" ON "enrolments"("fingerprint");

CREATE TABLE "setup_tickets" (
    "id" TEXT NOT NULL,
    "public_key" TEXT NOT NULL,
    CONSTRAINT "setup_tickets_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "settings" (
    "name" TEXT NOT NULL,
    "value" TEXT NOT NULL,
    CONSTRAINT "settings_pkey" PRIMARY KEY ("name")
);

CREATE TABLE "fetches" (
    "machine" TEXT NOT NULL,
    "set_name" TEXT NOT NULL,
    "version" INTEGER NOT NULL,
    "time" BIGINT NOT NULL,
    CONSTRAINT "fetches_pkey" PRIMARY KEY ("machine", "set_name")
);

CREATE TABLE "audit" (
    "id" BIGINT NOT NULL,
    "time" BIGINT NOT NULL,
    "action" TEXT NOT NULL,
    "outcome" TEXT NOT NULL,
    "actor_kind" TEXT NOT NULL,
    "actor_id" TEXT,
    "actor_name" TEXT,
    "address" TEXT NOT NULL,
    "set_name" TEXT,
    "version" INTEGER,
    "detail" TEXT,
    "hash" TEXT NOT NULL,
    CONSTRAINT "audit_pkey" PRIMARY KEY ("id")
);

-- Chains a batch of events onto the log in one round trip, so that replicas hold the lock briefly.
-- A row's hash is SHA-256 of "<hash before>:<id>:<digest>", all as text.
CREATE FUNCTION append_audit(events JSON) RETURNS VOID LANGUAGE plpgsql AS $$
DECLARE
    last_id BIGINT;
    last_hash TEXT;
    event_digest TEXT;
    hashes TEXT[] := '{}';
BEGIN
    PERFORM pg_advisory_xact_lock(1936023916, 2);
    SELECT "id", "hash" INTO last_id, last_hash FROM "audit" ORDER BY "id" DESC LIMIT 1;
    last_id := coalesce(last_id, 0);
    last_hash := coalesce(last_hash, repeat('0', 64));

    FOR event_digest IN SELECT "digest" FROM json_to_recordset(events) AS event("digest" TEXT) LOOP
        last_hash := encode(sha256(convert_to(
            last_hash || ':' || (last_id + cardinality(hashes) + 1) || ':' || event_digest, 'UTF8')), 'hex');
        hashes := hashes || last_hash;
    END LOOP;

    WITH added AS (
        INSERT INTO "audit"
        SELECT last_id + "ordinality", "time", "action", "outcome", "actorKind", "actorId", "actorName",
               "address", "set", "version", "detail", hashes["ordinality"]
        FROM ROWS FROM (json_to_recordset(events) AS (
            "time" BIGINT, "action" TEXT, "outcome" TEXT, "actorKind" TEXT, "actorId" TEXT, "actorName" TEXT,
            "address" TEXT, "set" TEXT, "version" INTEGER, "detail" TEXT
        )) WITH ORDINALITY
        RETURNING *
    )
    INSERT INTO "fetches"
    SELECT DISTINCT ON ("actor_id", "set_name") "actor_id", "set_name", "version", "time"
    FROM added
    WHERE "action" = 'SECRET_FETCHED' AND "outcome" = 'allowed' AND "actor_kind" = 'machine'
    ORDER BY "actor_id", "set_name", "id" DESC
    ON CONFLICT ("machine", "set_name") DO UPDATE SET "version" = excluded."version", "time" = excluded."time";
END
$$;
