#!/usr/bin/env bash
# Counts the commands and the seconds from the archives on a bare Debian to a delivered secret.
#   sudo npm run bench:install [-- FOLDER_OF_ARCHIVES [DEBIAN_TARBALL]]
# It needs root and mmdebstrap. A DEBIAN_TARBALL that is not there yet is made, and kept for the next run.
# No init system is booted: the tests' stand-in for systemctl starts the unit.
set -euo pipefail
MOST_COMMANDS=8 MOST_SECONDS=60
ADDRESS=203.0.113.7

fail() {
  printf 'bare-host: %s\n' "$1" >&2
  exit 1
}

# As alice, who may use sudo and has the archives and a .env in her home.
measure() {
  local commands=0 started=${EPOCHREALTIME/./} printed
  seconds_since() { printf '%d.%d' $(((${EPOCHREALTIME/./} - $1) / 1000000)) $(((${EPOCHREALTIME/./} - $1) / 100000 % 10)); }
  enter() {
    local before=${EPOCHREALTIME/./}
    printed=$(bash -c "$1" 2>~/stderr </dev/null) || fail "\"$1\" failed: $(cat ~/stderr)"
    printf '%d  %5s s  %s\n' $((++commands)) "$(seconds_since "$before")" "$(sed -E 's/(sp[sm]_)\S+/\1…/' <<<"$1")"
  }
  ! command -v node || fail 'this Debian has a Node'

  enter 'sudo sh install.sh server cli agent'
  enter "sudo sealpost-server install --public-url https://$ADDRESS:8420"
  enter "$(grep -o 'sealpost init .*' <<<"$printed")"
  enter 'sealpost secrets push --label API --env prod --file .env'
  enter 'sealpost machine create --name web-1'
  enter "$printed"
  enter 'sealpost grant --machine web-1 --label API --env prod'
  # shellcheck disable=SC2016
  enter 'sudo sealpost-agent run --label API --env prod --user $USER -- sh -c "id -un; printenv DB_PASS"'

  local seconds
  seconds=$(seconds_since "$started")
  [[ $printed == $'alice\notter93' ]] || fail 'the app did not get the secret, or did not run as alice'
  echo "$commands commands, $seconds s"
  ((commands <= MOST_COMMANDS && ${seconds/./} <= MOST_SECONDS * 10)) ||
    fail "that is over $MOST_COMMANDS commands or $MOST_SECONDS s"
}

# In namespaces of its own, whose end takes every process and mount with it.
enter_host() {
  local root=$1
  ip link set lo up
  ip address add $ADDRESS/32 dev lo
  hostname localhost
  mount --bind "$root" "$root"
  cd "$root"
  for name in etc var; do mount --bind $name $name; done
  mount -t proc proc proc
  for name in run dev; do mount -t tmpfs -o mode=755 tmpfs $name; done
  mkdir -p run/systemd/system old
  mkdir -m 1777 dev/shm
  for name in null zero random urandom tty; do touch dev/$name && mount --bind /dev/$name dev/$name; done
  ln -s /proc/self/fd dev/fd
  pivot_root . old
  hash -r
  umount -l /old
  runuser --login alice --command 'bash /usr/local/sbin/bare-host --measure'
}

prepare() {
  local checkout archives debian
  ((EUID == 0)) || fail 'this needs root'
  checkout=$(cd "$(dirname "$0")/.." && pwd)
  scratch=$(mktemp -d)
  trap 'rm -rf --one-file-system "$scratch"' EXIT
  archives=${1:-$scratch/dist} debian=${2:-$scratch/debian.tar}
  [[ -n ${1:-} ]] || node "$checkout/scripts/packaging/main.js" --platform host --out "$archives" >/dev/null
  [[ -f $debian ]] || mmdebstrap --quiet --variant=minbase --include=sudo,systemd bookworm "$debian"

  local root=$scratch/root
  mkdir "$root"
  tar -xf "$debian" -C "$root" --exclude './dev/*'
  useradd --root "$root" --create-home --shell /bin/bash alice
  echo 'alice ALL=(ALL) NOPASSWD: ALL' >"$root/etc/sudoers.d/alice"
  echo '127.0.0.1 localhost' >"$root/etc/hosts"
  install -m 644 "$archives"/install.sh "$archives"/*-linux-*.tar.gz "$root/home/alice"
  echo DB_PASS=otter93 >"$root/home/alice/.env"
  install "$checkout/e2e/support/systemctl.sh" "$root/usr/local/sbin/systemctl"
  install "$0" "$root/usr/local/sbin/bare-host"
  env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin \
    unshare --net --mount --uts --ipc --pid --fork --kill-child bash "$0" --enter "$root"
}

case ${1:-} in
  --measure) measure ;;
  --enter) enter_host "$2" ;;
  *) prepare "$@" ;;
esac
