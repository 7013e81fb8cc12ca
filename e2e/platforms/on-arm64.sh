#!/bin/sh
# Runs a command where arm64 programs start through QEMU, also those that it executes itself.
# The handler exists only in a user namespace of its own, which takes Linux 6.7.
export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu
exec unshare --map-root-user --mount sh -ec '
  # The agent checks that the loader of an app exists, and QEMU does not redirect that call.
  mount -t overlay -o lowerdir=/usr/lib:$QEMU_LD_PREFIX/lib none /usr/lib
  registry=/proc/sys/fs/binfmt_misc
  mount -t binfmt_misc none $registry
  printf %s ":arm64:M:16:\x02\x00\xb7\x00:\xfe\xff\xff\xff:$(command -v qemu-aarch64):" >$registry/register
  exec "$@"' sh "$@"
