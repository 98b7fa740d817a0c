# `make package` sets the variables.
name: pum-sidecar
arch: ${ARCH}
version: ${VERSION}
version_schema: none
maintainer: ${MAINTAINER}
section: comm
priority: optional
license: MIT
homepage: https://github.com/pum-sidecar/pum-sidecar
description: |
  network-wide hot-desking for Asterisk and FreeSWITCH
  People log in at any desk phone of any site, and their calls follow them.
  It runs beside the PBX, and speaks QSIG personal user mobility to other
  sites, over TCP or a PRI span.
depends:
  - init-system-helpers
  - systemd | systemd-sysusers
  - systemd | systemd-tmpfiles
contents:
  - src: ${ROOT}/usr
    dst: /usr
    type: tree
    expand: true
scripts:
  postinstall: packaging/debian/postinst
  preremove: packaging/debian/prerm
  postremove: packaging/debian/postrm
