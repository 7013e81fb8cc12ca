#!/bin/bash
# Stands in for systemctl where no systemd runs. It starts a unit's command in a sandbox made from the unit's own
# settings, after systemd.exec(5): user, capabilities, environment and mounts, but no system call filter.
set -eu
verb=$1
shift
setting() { sed -n "s/^$1=//p" "/etc/systemd/system/$unit"; }
is_active() { [[ -e /run/$unit.pid ]] && grep -qs '^State:.[^Z]' "/proc/$(<"/run/$unit.pid")/status"; }

case $verb in
--version | enable | disable) exec /usr/bin/systemctl --root=/ "$verb" "$@" ;;
is-active) unit=$1 && is_active ;;
stop | restart)
  for unit; do
    if is_active; then kill "$(<"/run/$unit.pid")"; fi
    while is_active; do sleep 0.05; done
    [[ $verb == restart && $unit == *.service ]] || continue
    unshare --mount "$0" sandbox "$unit" </dev/null >/dev/null 2>>/run/journal &
    echo $! >"/run/$unit.pid"
  done
  ;;
start) exec unshare --mount "$0" sandbox "$1" ;;
sandbox)
  unit=$1
  eval "command=($(setting ExecStart)) writable=($(setting ReadWritePaths)) hidden=($(setting InaccessiblePaths))"
  mapfile -t variables < <(grep -v '^#' "$(setting EnvironmentFile)" | tr -d "'")
  for path in "${writable[@]}"; do mount --bind "$path" "$path"; done
  for path in / /etc /var /run; do mount -o remount,bind,ro "$path"; done
  if [[ $(setting ProtectHome) == yes ]]; then hidden+=(/home /root); fi
  for path in "${hidden[@]}"; do mount -t tmpfs -o ro,mode=0 tmpfs "${path#-}"; done
  if [[ $(setting PrivateTmp) == yes ]]; then mount -t tmpfs tmpfs /tmp; fi
  capabilities=-all$(setting AmbientCapabilities | sed 's/CAP_/,+/' | tr A-Z a-z)
  umask "$(setting UMask)"
  cd /
  exec env -i PATH=/usr/bin:/bin "${variables[@]}" setpriv --no-new-privs \
    --reuid "$(setting User)" --regid "$(setting Group)" --init-groups \
    --bounding-set "$capabilities" --inh-caps "$capabilities" --ambient-caps "$capabilities" "${command[@]}"
  ;;
esac
