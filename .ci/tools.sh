# shellcheck shell=bash
# What the checks share on Debian 12: installing packages, and a compiler that can build the
# standard library. The scripts source this file from the root of the checkout.
source .ci/common.sh
work=$PWD/target/deep

apt_update() {
  [[ -n ${updated:-} ]] || apt-get update -qq
  updated=yes
}

install() {
  dpkg -s "$@" >/dev/null 2>&1 && return
  apt_update
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@" >/dev/null
}

# debian_rust NAME PATTERN: unpacks the newest of Debian's compilers whose version matches, with
# the source of its library, and sets $rustc.
debian_rust() {
  local root=$work/toolchains/$1 version library
  rustc=$root/rustc
  [[ -x $rustc ]] && return
  apt_update
  version=$(apt-cache madison rustc-web | awk '{print $3}' | grep -E "$2" | sort -V | tail -1) ||
    { echo "Debian lists no rustc-web that matches $2"; exit 1; }
  library=libstd-rust-web-$(cut -d. -f1,2 <<<"$version")
  # The first brings LLVM, and cargo needs the rest.
  install "$library" libcurl4 libgit2-1.5 libpcre3 libsqlite3-0 libssh2-1
  mkdir -p "$root"
  (
    cd "$root" || exit
    apt-get download -qq {rustc-web,cargo-web,libstd-rust-web-dev,rust-web-src,"$library"}="$version" 2>/dev/null
    for package in *.deb; do dpkg -x "$package" . && rm "$package"; done
  )
  for tool in rustdoc rustc; do
    printf '#!/bin/sh\nexec "%s/usr/bin/%s" --sysroot "%s/usr" "$@"\n' "$root" $tool "$root" >"$root/$tool"
    chmod +x "$root/$tool"
  done
}

# with_own_std TARGET CARGO-ARGUMENTS...: cargo, with the standard library built for TARGET.
with_own_std() {
  debian_rust newest .
  RUSTC=$rustc RUSTC_BOOTSTRAP=1 cargo "${@:2}" --package latchwork --target "$1" --target-dir "$work/own-std"
}
