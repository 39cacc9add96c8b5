#!/bin/sh
# Usage: arm64.sh RELEASE [UNIT...]
# Cross-compiles both programs for ARM64, and runs the unit tests under QEMU's user mode.
set -eu
# shellcheck source=tests/systems/bare.sh
. "$(dirname "$0")/bare.sh"

system_with_source "$1" arm64
shift
step "the cross compiler, and the libraries for ARM64"
libraries=$("$PROJECT/deploy/install-packages.sh" --list build | sed -n 's/-dev$/&:arm64/p')
# shellcheck disable=SC2086
inside root sh -ec '
    dpkg --add-architecture arm64
    apt-get update -qq
    apt-get install -qq --no-install-recommends "$@" >/dev/null
' sh gcc-aarch64-linux-gnu pkgconf nodejs npm qemu-user gdal-bin ffmpeg libcmocka-dev:arm64 $libraries

# QEMU's default processor has SVE, which few laptops have and which is slow to emulate.
cross() {
    inside pilot env QEMU_CPU=cortex-a72 PKG_CONFIG_LIBDIR=/usr/lib/aarch64-linux-gnu/pkgconfig:/usr/share/pkgconfig \
        make -C divequilt -s -Otarget -j"$(nproc)" CC=aarch64-linux-gnu-gcc AR=aarch64-linux-gnu-ar \
        CFLAGS='-O2 -Werror -Wno-error=deprecated-declarations' EMULATOR=qemu-aarch64 "$@"
}

step "the programs"
cross build/divequilt build/divequiltd
inside pilot qemu-aarch64 divequilt/build/divequiltd --version
step "the unit tests"
cross --keep-going test-plain-units ${1:+"UNIT_NAMES=$*"}
step passed
rm -rf "$root"
