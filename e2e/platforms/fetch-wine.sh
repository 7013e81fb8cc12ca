#!/bin/sh
# Unpacks Debian 13's Wine into the folder $1, and installs nothing on this system. Its launchers need root:
# each puts that folder's /usr in place, in a mount namespace of its own.
set -eu
mmdebstrap --quiet --variant=extract --include=wine,wine64,dash,coreutils trixie "$1/debian"

# What the package's own install script would do: give Wine a zlib that is marked as one of its own.
usr="$1/debian/usr"
zlib="$usr/lib/x86_64-linux-gnu/wine/x86_64-windows/zlib1.dll"
cp "$usr/x86_64-w64-mingw32/lib/zlib1.dll" "$zlib"
{ printf 'Wine builtin DLL'; head -c 16 /dev/zero; } | dd of="$zlib" bs=1 seek=64 conv=notrunc status=none

mkdir "$1/launchers"
cat >"$1/launchers/wine" <<'END'
#!/bin/sh
exec unshare --mount sh -c 'mount --bind "${0%/*}/../debian/usr" /usr && exec "/usr/lib/wine/${0##*/}64" "$@"' "$0" "$@"
END
chmod +x "$1/launchers/wine"
ln -s wine "$1/launchers/wineserver"
