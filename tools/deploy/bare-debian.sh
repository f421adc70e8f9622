# shellcheck shell=bash
# Sourced by the scripts that try weir in a new system. Gives them $work, which goes at their end.
work=$(mktemp -d -p /var/tmp)
trap 'rm -rf --one-file-system "$work"' EXIT

# bare_debian ROOT [MIRROR]: the smallest Debian 12, by default from this machine's mirror.
bare_debian() {
    # shellcheck disable=SC2016 # the field is apt's
    local mirror=${2:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
    debootstrap --variant=minbase bookworm "$1" "$mirror" >"$work/log"
    printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$1/usr/sbin/policy-rc.d"
    echo '127.0.0.1 localhost' >"$1/etc/hosts" # an installer's job, which debootstrap skips
}

# inside ROOT: runs standard input there. Its mounts and processes end with it.
inside() {
    # shellcheck disable=SC2016 # for the inner shell
    unshare --mount --pid --fork --kill-child sh -ec '
        mount --rbind /dev "$0/dev"
        mount -t proc proc "$0/proc"
        DEBIAN_FRONTEND=noninteractive chroot "$0" bash -euc "$1" </dev/null' "$1" "$(cat)"
}
