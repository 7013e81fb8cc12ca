-- apps/server/src/audit/streams.ts and stretches.ts say how these serve every filter, and repeat their expressions.

-- Most rows are allowed fetches, so their key is the shortest. left() keeps any row within an index's limit.
CREATE INDEX "audit_by_event" ON "audit" (
    left(replace("action", 'SECRET_FETCHED', '') || CASE "outcome" WHEN 'allowed' THEN ' +' ELSE ' -' END
        || coalesce("set_name", ''), 500) COLLATE "C",
    ("id" + 0)
);

CREATE INDEX "audit_by_actor" ON "audit" (
    left(lower("actor_name" COLLATE "C") || ' '
        || replace("action", 'SECRET_FETCHED', '') || CASE "outcome" WHEN 'allowed' THEN ' +' ELSE ' -' END
        || coalesce("set_name", ''), 500) COLLATE "C",
    ("id" + 0)
);

CREATE INDEX "audit_by_time" ON "audit" (("id" >> 11), "time");
