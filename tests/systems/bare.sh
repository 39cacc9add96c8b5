# shellcheck shell=sh
# Bare Debian systems, for the scripts beside this one. Sourcing it starts the script again as root.

SYSTEMS=${TMPDIR:-/var/tmp}/divequilt-systems
PROJECT=$(cd "$(dirname "$0")/../.." && pwd)
HOME_FOLDER=/home/pilot
PATH=$PATH:/usr/sbin:/sbin

if [ "$(id -u)" != 0 ]; then
    exec sudo --preserve-env=TMPDIR,MIRROR,REUSE,http_proxy,https_proxy,npm_config_registry "$0" "$@"
fi
mkdir -p "$SYSTEMS"
if [ -L "$SYSTEMS" ] || [ "$(stat -c %u "$SYSTEMS")" != 0 ]; then
    echo "$SYSTEMS must be root's own folder" >&2
    exit 1
fi
chmod 700 "$SYSTEMS"

step() {
    printf '\n== %s: %s\n' "${root##*/}" "$*"
}

# inside USER COMMAND...: runs it in $root, from the user's home. The mounts and processes end with it. pivot_root is
# used because a process under chroot may not make the user namespaces that some tests need. The kernel is this
# machine's, so its settings are read-only and its devices hidden: a package's script would otherwise change them.
inside() {
    # shellcheck disable=SC2016
    unshare --mount --pid --ipc --uts --kill-child ${OFFLINE:+--net} sh -ec '
        cd "$1"; home=$2 user=$3; shift 3
        [ -z "${OFFLINE-}" ] || ip link set lo up
        mount --bind . "$PWD"; cd "$PWD"
        mount -t proc proc proc; mount -t tmpfs -o mode=755 tmpfs dev
        for device in null zero full random urandom tty; do cp -a "/dev/$device" dev; done
        mkdir dev/pts; mkdir -m 1777 dev/shm; mount -t devpts -o newinstance,ptmxmode=666 devpts dev/pts
        ln -s pts/ptmx /proc/self/fd dev; ln -s fd/0 dev/stdin; ln -s fd/1 dev/stdout; ln -s fd/2 dev/stderr
        mount --bind -o ro proc/sys proc/sys; mount --bind -o ro /sys sys
        pivot_root . mnt; hash -r; umount -l /mnt
        [ "$user" != root ] || home=/root
        cd "$home"
        env -i HOME="$home" USER="$user" LANG=C.UTF-8 PATH=/usr/local/bin:/usr/bin:/usr/sbin \
            DEBIAN_FRONTEND=noninteractive ${http_proxy:+"http_proxy=$http_proxy"} \
            ${https_proxy:+"https_proxy=$https_proxy"} ${npm_config_registry:+"npm_config_registry=$npm_config_registry"} \
            setpriv --reuid "$user" --regid "$user" --init-groups "$@"
    ' sh "$root" "$HOME_FOLDER" "$@"
}

# Downloaded once, and copied for each use.
bootstrap() {
    root=$SYSTEMS/$1.partial
    step "debootstrap"
    rm -rf "$root"
    unshare --mount debootstrap --variant=minbase "$1" "$root" ${MIRROR:+"$MIRROR"} >"$SYSTEMS/$1.log" ||
        { tail "$SYSTEMS/$1.log" >&2 && exit 1; }
    # The system shares this one's network, so it must start no service, and needs this site's certificates.
    printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d"
    cp -L /etc/hosts "$root/etc"
    [ ! -d /usr/local/share/ca-certificates ] || cp -RL /usr/local/share/ca-certificates "$root/usr/local/share"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/throwaway"
    inside root useradd --create-home pilot
    mv "$root" "$SYSTEMS/$1"
}

# new_system RELEASE PURPOSE: sets $root to a bare system with the user pilot.
new_system() {
    [ -d "$SYSTEMS/$1" ] || bootstrap "$1"
    root=$SYSTEMS/$1-$2
    rm -rf "$root"
    cp -a "$SYSTEMS/$1" "$root"
}

# The same, where pilot may use sudo and has the source in ~/divequilt.
system_with_source() {
    root=$SYSTEMS/$1-$2
    if [ -z "${REUSE-}" ] || [ ! -d "$root" ]; then
        new_system "$1" "$2"
        allow_sudo make
    fi
    tar -C "$PROJECT" --create --exclude=.git --exclude=./build --exclude=node_modules . | inside pilot sh -ec '
        mkdir -p divequilt; cd divequilt
        find . -name node_modules -prune -o -path ./build -prune -o -type f -exec rm {} +
        tar --extract'
}

# allow_sudo [PACKAGE...]: as on a system that someone has set up for a user.
allow_sudo() {
    inside root sh -ec 'apt-get update -qq; apt-get install -qq --no-install-recommends "$@" >/dev/null' sh sudo "$@"
    printf 'Defaults env_keep += "http_proxy https_proxy"\npilot ALL=(ALL) NOPASSWD: ALL\n' >"$root/etc/sudoers.d/pilot"
}

# give FILE: copies it to pilot's home, with use.sh and the video that it reads.
give() {
    cp "$1" "$PROJECT/tests/systems/use.sh" "$root$HOME_FOLDER"
    ffmpeg -v error -nostdin -f lavfi -i testsrc=duration=3:size=320x240 -pix_fmt yuv420p "$root$HOME_FOLDER/clip.mp4"
    inside root chown -R pilot: "$HOME_FOLDER"
}
