#!/bin/bash
# Stands in for systemctl, for a unit that `sealpost-agent service` wrote. It runs the unit to its end, with its output in
# /run/journal, after systemd.exec(5): environment, credential, capabilities and read-only mounts, but no other limit.
set -eu
unit=/etc/systemd/system/api.service
setting() { sed -n "s/^$1=//p" "$unit"; }

case " $* " in
*' sandbox '*)
  eval "command=($(setting ExecStart)) writable=($(setting ReadWritePaths)) variables=($(setting Environment))"
  credential=$(setting LoadCredential)
  if [[ $credential ]]; then
    install -D -m 400 "${credential#*:}" "/run/credentials/api/${credential%%:*}"
    variables+=(CREDENTIALS_DIRECTORY=/run/credentials/api)
  fi
  for path in "${writable[@]#-}"; do if [[ -e $path ]]; then mount --bind "$path" "$path"; fi; done
  for path in / /etc /var /run /srv; do mount -o remount,bind,ro "$path"; done
  cd "$(setting WorkingDirectory)"
  capabilities=-all$(setting CapabilityBoundingSet | sed -E 's/ ?CAP_/,+/g' | tr A-Z a-z)
  exec env -i PATH=/usr/bin:/bin "${variables[@]}" setpriv --no-new-privs --bounding-set "$capabilities" "${command[@]}"
  ;;
*' start '* | *' --now '*) exec unshare --mount "$0" sandbox </dev/null >>/run/journal 2>&1 ;;
*' show '*) printf 'LoadState=loaded\nActiveState=inactive\n' ;;
*' enable '* | *' is-enabled '*) exec /usr/bin/systemctl --root=/ "$1" api ;;
esac
