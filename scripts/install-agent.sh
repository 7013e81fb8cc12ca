#!/bin/sh
# Installs what "npm run build:executable" made, after checking its checksum. The archives have install.sh.
#   install-agent.sh FOLDER_OR_HTTPS_URL [SHA256]        PREFIX=/usr/local
set -eu

fail() {
  printf 'install-agent: %s\n  %s\n' "$1" "$2" >&2
  exit 1
}

[ $# -ge 1 ] || fail 'no source is named' 'run: install-agent.sh FOLDER_OR_HTTPS_URL [SHA256]'
source=${1%/}
name=sealpost-agent-$(uname -s | tr '[:upper:]' '[:lower:]')-$(uname -m | sed 's/x86_64/x64/; s/aarch64/arm64/')
folder=${PREFIX:-/usr/local}/bin

case $source in
  https://*) command -v curl >/dev/null || fail 'curl is not installed' 'install it, or copy the files here and name their folder' ;;
  *://*) fail 'the source is not https' 'give an https URL, or a folder' ;;
esac

get() {
  case $source in
    https://*) curl --fail --silent --show-error --location --proto '=https' "$source/$1" ;;
    *) cat "$source/$1" ;;
  esac
}

mkdir -p "$folder"
draft=$(mktemp "$folder/.sealpost-agent.XXXXXX")
trap 'rm -f "$draft"' EXIT
trap 'exit 1' HUP INT TERM
get "$name" >"$draft" || fail "cannot get $name from $source" 'check that it was built for this platform'

# A checksum from the same place catches damage; one given as an argument also catches a swapped file.
expected=${2:-$(get "$name.sha256" | cut -d' ' -f1)}
actual=$({ sha256sum "$draft" 2>/dev/null || shasum -a 256 "$draft"; } | cut -d' ' -f1)
[ -n "$expected" ] && [ "$actual" = "$expected" ] || fail "the checksum of $name is wrong" 'nothing was installed; fetch it again'

chmod 755 "$draft"
mv -f "$draft" "$folder/sealpost-agent"
echo "Installed $folder/sealpost-agent"
