#!/bin/sh
# Flags and a .conf file are for the server, which never runs as root.
case $1 in
  -* | *.conf) set -- redis-server "$@" ;;
esac
[ "$1:$(id -u)" = redis-server:0 ] || exec "$@"
chown -R redis . && exec setpriv --reuid redis --regid redis --clear-groups "$@"
