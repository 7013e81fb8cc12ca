CREATE TABLE "releases" (
    "fingerprint" TEXT NOT NULL,
    "release" TEXT NOT NULL,
    CONSTRAINT "releases_pkey" PRIMARY KEY ("fingerprint")
);
