#!/bin/sh
# Runs journald with a /run, /dev and machine id of its own. Start it in a new mount namespace.
set -eu

mount -t tmpfs tmpfs /run
mkdir -p /run/dev /run/systemd/journald@interop.conf.d
for device in null urandom; do
    touch /run/dev/$device
    mount --bind /dev/$device /run/dev/$device
done
mount --rbind /run/dev /dev
echo 0123456789abcdef0123456789abcdef >/run/machine-id
mount --bind /run/machine-id /etc/machine-id

# The journald of a journal namespace leaves the kernel's log and its audit alone.
printf '[Journal]\nStorage=volatile\nForwardToWall=no\n' >/run/systemd/journald@interop.conf.d/test.conf
ln -s journal.interop /run/systemd/journal
ln -s /run/systemd/journal/dev-log /dev/log
exec /lib/systemd/systemd-journald interop
