#!/usr/bin/env bash
# Runs the tag suites through pcscd and its virtual reader: pcscd.sh TAGPROOF MEMORY_HEX
# The reader listens on every address, so this script runs with a network and a /run of its own.
set -euo pipefail
here=$(dirname "$(readlink -f "$0")")
root=$here/../../target/peers/root
if [ -z "${ISOLATED:-}" ]; then ISOLATED=1 exec unshare --map-root-user --net --mount "$0" "$@"; fi

ip link set lo up
mount -t tmpfs tmpfs /run
sed "s#/usr/lib#$root/usr/lib#" "$root/etc/reader.conf.d/vpcd" >vpcd.conf
"$root/usr/sbin/pcscd" --foreground --config "$PWD/vpcd.conf" >&2 &
python3 "$here/card.py" vpcd "$2" >&2 &
trap 'kill $(jobs -p)' EXIT

until "$1" doctor "Virtual PCD 00 00" >rig.toml; do
  if [ $SECONDS -ge 90 ]; then
    echo "the virtual reader did not appear within 90 s" >&2
    exit 1
  fi
  sleep 0.1
done
"$1" doctor >listed
"$1" run data-format timing endurance --rig rig.toml --allow wear --set endurance.cycles=100 --json
