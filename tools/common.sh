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

# Changes when a package comes or goes, whoever installed it.
installed_digest() {
    {
        dpkg-query -W -f '${Package} ${Version} ${db:Status-Status}\n' || true
        pkg-config --list-all || true
    } 2>/dev/null | sort | cksum
}

# Changes with the flags and libraries that configure chose.
findings_digest() {
    sed -n '/^S\[/,/^_ACAWK/p' "$TTLPROXY_BUILD/config.status" | tr -d ' ' | cksum
}

# configure_build [ARGUMENT...]: without arguments, a directory keeps the ones that it has.
# Configures again if the installed packages have changed, and cleans if that finds something else.
configure_build() {
    local record=$TTLPROXY_BUILD/config.record arguments='' installed='' findings=''
    if [[ -f $record && -f $TTLPROXY_BUILD/Makefile ]]; then
        { read -r arguments && read -r installed && read -r findings; } <"$record" || true
        [[ ($# == 0 || $arguments == "$*") && $installed == "$(installed_digest)" &&
            $findings == "$(findings_digest)" ]] && return
    fi
    if (($# > 0)); then
        arguments=$*
    elif [[ -x $TTLPROXY_BUILD/config.status ]]; then
        eval "set -- $("$TTLPROXY_BUILD/config.status" --config)"
    fi
    say "Configuring in $TTLPROXY_BUILD"
    # autoreconf writes Makefile.in last, so one that failed may leave a configure without it.
    [[ -f $root/configure && -f $root/Makefile.in ]] || quietly autoreconf --force --install "$root"
    mkdir -p "$TTLPROXY_BUILD"
    rm -f "$record"
    installed=$(installed_digest)
    (cd "$TTLPROXY_BUILD" && quietly "$root/configure" "$@") || exit
    [[ $findings == "$(findings_digest)" ]] || quietly run_make clean
    printf '%s\n' "$arguments" "$installed" "$(findings_digest)" >"$record"
}

run_make() {
    make -C "$TTLPROXY_BUILD" --no-print-directory -s -j"$(nproc)" "$@"
}

build() {
    configure_build "$@"
    say "Building"
    quietly run_make
}
