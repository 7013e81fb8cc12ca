CREATE TABLE "releases" (
    "fingerprint" TEXT NOT NULL,
    "release" TEXT NOT NULL,
    CONSTRAINT "releases_pkey" PRIMARY KEY ("fingerprint")
);

CREATE TABLE "quotas" (
    "member" TEXT NOT NULL,
    "sets" INTEGER NOT NULL,
    "entry_bytes" INTEGER NOT NULL,
    CONSTRAINT "quotas_pkey" PRIMARY KEY ("member")
);
