#!/bin/bash
# boot.sh CACHE PAYLOAD: boots Debian 11's kernel, DAHDI and Asterisk in qemu,
# without a network, and runs PAYLOAD/run there. The first time, it fills CACHE
# from Debian's packages. No maintainer script runs. It needs root, for chroot.
set -euo pipefail
cache=$1
payload=$2
here=$(dirname "$(readlink -f "$0")")
root=$cache/root

download() {
	local mirror
	# shellcheck disable=SC2016 # apt's own variable
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | grep -E -m1 '^(https?|file):' || true)
	echo "Downloading Debian 11's kernel, DAHDI, Asterisk and compiler into $cache"
	debootstrap --download-only --variant=minbase --force-check-gpg \
		--include=asterisk,asterisk-dahdi,asterisk-core-sounds-en-gsm,dahdi,dahdi-dkms,linux-image-amd64,linux-headers-amd64,busybox-static,libpri-dev,gcc,make,libc6-dev,kmod \
		bullseye "$cache/download.partial" ${mirror:+"$mirror"} >"$cache/download.log"
	mv "$cache/download.partial" "$cache/download"
}

build_root() {
	local staged=$root.partial deb
	[ -d "$cache/download" ] || download
	rm -rf "$staged"
	for deb in "$cache"/download/var/cache/apt/archives/*.deb; do
		dpkg-deb -x "$deb" "$staged"
	done
	ln -s mawk "$staged/usr/bin/awk"
	ln -s gcc "$staged/usr/bin/cc"
	echo "Building DAHDI's modules"
	# shellcheck disable=SC2016 # for the inner shell
	chroot "$staged" sh -ec '
		: >/dev/null
		cd /usr/src/dahdi-*
		echo "#define DAHDI_VERSION \"${PWD#*-}\"" >include/dahdi/version.h
		make -s -j2 -C /usr/src/linux-headers-*-amd64 M="$PWD/drivers/dahdi" DAHDI_INCLUDE="$PWD/include" \
			KCFLAGS=-w DAHDI_BUILD_ALL= CONFIG_DAHDI=m CONFIG_DAHDI_DYNAMIC=m CONFIG_DAHDI_DYNAMIC_LOC=m modules
		mkdir /modules
		cp drivers/dahdi/*.ko /modules
		for name in slhc ppp_generic hdlc; do
			find /lib/modules -name $name.ko -exec cp {} /modules \;
		done
		strip --strip-debug /modules/*.ko
		rm -r /lib/modules/*/kernel'
	mv "$staged" "$root"
	rm -r "$cache/download"
}

# Lists what the guest runs on: a whole system would take long to unpack there.
guest_files() {
	local programs=(/usr/sbin/asterisk /usr/sbin/dahdi_cfg) module
	while read -r module; do
		programs+=("/usr/lib/asterisk/modules/$module")
	done < <(sed -n 's/^load = //p' "$payload/modules.conf")
	printf '%s\n' "${programs[@]}" /bin/busybox
	chroot "$root" ldd "${programs[@]}" | grep -o '/[^ ]*\.so[^ :]*'
	chroot "$root" find -L /modules /usr/share/asterisk/{documentation,rest-api} /usr/share/asterisk/sounds/en_US_f_Allison -type f
}

mkdir -p "$cache"
exec 9>"$cache/lock"
flock 9
[ -d "$root" ] || build_root

# The shim is built with the guest's compiler, for the guest's C library.
rm -rf "$root/shim" "$root/guest"
cp -r "$here/../../shim" "$root/shim"
chroot "$root" make -s -B -C /shim
mkdir -p "$root"/guest/{proc,sys,dev,tmp,etc}
guest_files | sort -u | xargs chroot "$root" cp -L --parents -t /guest
cp -r "$payload" "$root/guest/payload"
cp "$root/shim/libpum-pri.so" "$root/guest/payload"
cp "$here/init.sh" "$root/guest/init"
(cd "$root/guest" && find . | cpio --quiet -o -H newc) >"$cache/initramfs"

# The guest's clock counts instructions, 4 ns each, so the host's load cannot show there.
exec qemu-system-x86_64 -icount shift=2,sleep=off -m 1536 -nic none -display none -monitor none -serial stdio -no-reboot \
	-kernel "$root"/boot/vmlinuz-* -initrd "$cache/initramfs" -append 'console=ttyS0 loglevel=3 panic=-1 mitigations=off'
