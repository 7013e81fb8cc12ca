CREATE TABLE "replicas" (
    "id" TEXT NOT NULL,
    "shared" BOOLEAN NOT NULL,
    "renewed_at" TIMESTAMPTZ NOT NULL,
    CONSTRAINT "replicas_pkey" PRIMARY KEY ("id")
);
