#!/bin/sh
# Whatever is not a command is for Node.
case $1 in
  -*) exec node "$@" ;;
esac
[ -n "$(command -v "$1")" ] || exec node "$@"
exec "$@"
