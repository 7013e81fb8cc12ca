#!/bin/bash
# Makes the cluster at the first start, from POSTGRES_USER, _PASSWORD, _DB and _HOST_AUTH_METHOD.
set -euo pipefail
[[ $1 == -* ]] && set -- postgres "$@"
[[ $1 == postgres ]] || exec "$@"

mkdir -p "$PGDATA"
if ((EUID == 0)); then
  chown -R postgres "$PGDATA" /run/postgresql
  exec setpriv --reuid postgres --regid postgres --init-groups "$0" "$@"
fi
[[ -s $PGDATA/PG_VERSION ]] && exec "$@"

user=${POSTGRES_USER:-postgres} method=${POSTGRES_HOST_AUTH_METHOD:-scram-sha-256}
if [[ -z ${POSTGRES_PASSWORD:-} && $method != trust ]]; then
  echo 'A new database needs POSTGRES_PASSWORD.' >&2
  exit 1
fi
initdb --username "$user" --pwfile <(printf '%s\n' "${POSTGRES_PASSWORD:-}")
echo "host all all all $method" >> "$PGDATA/pg_hba.conf"
printf '%s\n' "listen_addresses = '*'" "unix_socket_directories = '/var/run/postgresql'" >> "$PGDATA/postgresql.conf"

# As in the real image, a first server comes and goes, which listens only on its socket.
pg_ctl --wait --options "-c listen_addresses=''" start
database=${POSTGRES_DB:-$user}
[[ $database == postgres ]] || createdb --username "$user" "$database"
pg_ctl --wait --mode fast stop
exec "$@"
