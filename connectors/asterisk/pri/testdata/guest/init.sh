#!/bin/busybox sh
# shellcheck shell=sh
# The guest's first process. It joins spans 1 and 2, and 3 and 4, by loops.
/bin/busybox --install -s /bin
export PATH=/bin:/usr/sbin HOME=/tmp
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mkdir /dev/shm
ip link set lo up
echo '127.0.0.1 localhost' >/etc/hosts
hostname localhost
printf 'root:x:0:0::/tmp:/bin/sh\nasterisk:x:100:100::/tmp:/bin/sh\n' >/etc/passwd

for name in slhc ppp_generic hdlc; do
	insmod /modules/$name.ko
done
insmod /modules/dahdi.ko auto_assign_spans=1
insmod /modules/dahdi_dynamic.ko
insmod /modules/dahdi_dynamic_loc.ko
cd /payload && dahdi_cfg -c system.conf && chown -R 100 /dev/dahdi && sh ./run
echo "the guest ends with status $?"
poweroff -f
