# shellcheck shell=bash
# What the scripts here share: installing packages and building. Source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# configure refuses to build elsewhere once it has been run in the source directory itself.
default_build=$root/build
[[ -f $root/config.status ]] && default_build=$root
TTLPROXY_BUILD=$(realpath -m "${TTLPROXY_BUILD:-$default_build}")
export TTLPROXY_BUILD

# Debian's modules are for Debian's Python, which need not be the first on the PATH.
python=/usr/bin/python3
[[ -f /etc/debian_version ]] || python=python3
export python

say() {
    printf '== %s\n' "$*" >&2
}

die() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
    exit 1
}

# Answers --help with the comment at the head of the script.
offer_help() {
    [[ ${1-} == --help || ${1-} == -h ]] || return 0
    sed -n '1d; /^#/!q; s/^# \{0,1\}//p' "$0"
    exit 0
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        command -v sudo >/dev/null || die "there is no sudo; run this as root: $*"
        sudo "$@"
    fi
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    printf '%s\n' "$output" >&2
    die "this failed: $*"
}

is_installed() {
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]
}

# install_packages PURPOSE...: installs those of tools/packages that are missing.
install_packages() {
    if ! command -v apt-get >/dev/null; then
        say "This is not Debian: tools/packages lists what to install by hand"
        return
    fi
    local purpose package missing=()
    while read -r purpose package; do
        if [[ -n $package && " $* " == *" $purpose "* ]] && ! is_installed "$package"; then
            missing+=("$package")
        fi
    done <"$root/tools/packages"
    ((${#missing[@]} > 0)) || return 0
    say "Installing ${missing[*]}"
    # One unreachable source need not stop the installation.
    as_root apt-get update -qq || true
    quietly as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        -o DPkg::Lock::Timeout=300 "${missing[@]}"
}

# configure_build [ARGUMENT...]: without arguments, a directory keeps the ones that it has.
configure_build() {
    local record=$TTLPROXY_BUILD/config.arguments
    if [[ -f $TTLPROXY_BUILD/Makefile ]]; then
        [[ $# == 0 || $(cat "$record" 2>/dev/null) == "$*" ]] && return
        quietly make -C "$TTLPROXY_BUILD" clean
    fi
    say "Configuring in $TTLPROXY_BUILD"
    [[ -f $root/configure ]] || quietly autoreconf --install "$root"
    mkdir -p "$TTLPROXY_BUILD"
    (cd "$TTLPROXY_BUILD" && quietly "$root/configure" "$@")
    printf '%s\n' "$*" >"$record"
}

run_make() {
    make -C "$TTLPROXY_BUILD" --no-print-directory -s -j"$(nproc)" "$@"
}

build() {
    configure_build "$@"
    say "Building"
    quietly run_make
}
