# SEALPOST_PUBLIC_URL=https://203.0.113.7:8420 POSTGRES_PASSWORD=$(openssl rand -hex 24) REDIS_PASSWORD=$(openssl rand -hex 24)
# Put those in a .env file beside this one, then: docker compose up
services:
  server:
    build: .
    command: ['--public-url', '${SEALPOST_PUBLIC_URL:?set it to the https address that clients will use}']
    environment:
      DATABASE_URL: postgres://sealpost:${POSTGRES_PASSWORD:?set it to random letters and digits}@postgres/sealpost
      REDIS_URL: redis://:${REDIS_PASSWORD:?set it to random letters and digits}@redis
    ports: ['8420:8420']
    networks: [default, storage]
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    stop_grace_period: 15s
    restart: unless-stopped

  postgres:
    image: postgres:18
    environment:
      POSTGRES_USER: sealpost
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ['postgres:/var/lib/postgresql']
    networks: [storage]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, sealpost]
      interval: 5s
      retries: 12
    restart: unless-stopped

  # Nothing in Redis needs to last, so it has no volume. Its password goes by stdin, and is in no argument list.
  redis:
    image: redis:8
    user: redis
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?}
    entrypoint: [sh, -c]
    command:
      - |
        exec redis-server - <<CONFIG
        requirepass $$REDISCLI_AUTH
        save ""
        CONFIG
    networks: [storage]
    healthcheck:
      test: [CMD-SHELL, 'redis-cli ping | grep -q PONG']
      interval: 5s
      retries: 12
    restart: unless-stopped

networks:
  storage: { internal: true }

volumes:
  postgres:
