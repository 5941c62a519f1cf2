#!/bin/sh
# Installs arbiter. The new program is run before anything is replaced, so a failure leaves the old one working.
set -eu

DENO_VERSION=2.9.6

usage() {
  cat <<'TEXT'
Usage: install.sh [--prefix DIR] [--from-source [PATH|GIT_URL]]

Installs DIR/bin/arbiter. DIR is ~/.local unless given.

With ARBITER_RELEASE_URL set, downloads this platform's release from there and verifies its checksum.
Otherwise, or with --from-source, builds from a checkout (by default this script's own) with Deno or npx.
TEXT
}

say() { printf '%s\n' "$*"; }
has() { command -v "$1" >/dev/null 2>&1; }
die() {
  say "ERR: $*" >&2
  exit 1
}

parse_arguments() {
  prefix=${HOME:+$HOME/.local} from_source='' source=''
  while [ $# -gt 0 ]; do
    case $1 in
      --prefix)
        [ $# -gt 1 ] || die "--prefix needs a folder"
        prefix=$2
        shift
        ;;
      --prefix=*) prefix=${1#*=} ;;
      --from-source)
        from_source=1
        case ${2:--} in -*) ;; *) source=$2 && shift ;; esac
        ;;
      --from-source=*) from_source=1 source=${1#*=} ;;
      -h | --help) usage && exit ;;
      *) die "unknown argument $1; see install.sh --help" ;;
    esac
    shift
  done
  case $prefix in
    '') die "there is no folder to install in; give --prefix DIR" ;;
    /*) ;;
    \~ | \~/*) prefix=$HOME${prefix#?} ;;
    *) prefix=$PWD/$prefix ;;
  esac
  prefix=${prefix%/}
}

platform() {
  case $(uname -m) in
    x86_64 | amd64) cpu=x86_64 ;;
    aarch64 | arm64) cpu=aarch64 ;;
    *) die "arbiter runs on x86-64 and arm64, not $(uname -m)" ;;
  esac
  case $(uname -s) in
    Linux) say "$cpu-unknown-linux-gnu" ;;
    Darwin) say "$cpu-apple-darwin" ;;
    *) die "arbiter runs on Linux and macOS, not $(uname -s)" ;;
  esac
}

runs() {
  version=$("$1" --version </dev/null) || return
  case $version in "arbiter "*) ;; *) return 1 ;; esac
}

download() {
  say "Downloading $1"
  if has curl; then
    curl --fail --silent --show-error --location --connect-timeout 30 --speed-limit 1 --speed-time 60 \
      --output "$work/$1" "${ARBITER_RELEASE_URL%/}/$1"
  elif has wget; then
    wget -q -T 60 -t 1 -O "$work/$1" "${ARBITER_RELEASE_URL%/}/$1"
  else
    die "downloading needs curl or wget"
  fi || die "cannot download $1; check ARBITER_RELEASE_URL and the network"
}

# Fails if the release has no such file, and ends the script if it has one that does not arrive intact.
download_verified() {
  expected=$(tr -d '\r*' <"$work/SHA256SUMS" | awk -v name="$1" '$2 == name { print tolower($1) }')
  [ -n "$expected" ] || return
  download "$1"
  if has sha256sum; then sha256sum; else shasum -a 256; fi <"$work/$1" >"$work/actual" ||
    die "verifying a download needs sha256sum or shasum"
  [ "$(cut -d ' ' -f 1 "$work/actual")" = "$expected" ] || die "$1 does not match its checksum, so it was not installed"
}

# Like from_source, leaves either the single executable at $single or the portable build at $portable.
from_release() {
  download SHA256SUMS
  if download_verified "$name"; then
    chmod +x "$single"
    if runs "$single"; then return; fi
    say "The single executable does not run here; trying the portable build."
    rm "$single"
  fi
  download_verified "$name.tar.gz" || die "the release has nothing that runs on ${name#arbiter-}; try --from-source"
  tar -xzof "$work/$name.tar.gz" -C "$work" || die "cannot unpack $name.tar.gz"
}

is_checkout() { [ -f "$1/deno.json" ] && [ -f "$1/.ci/build.ts" ]; }

has_recent_deno() {
  has deno || return
  oldest=$({ say $DENO_VERSION && deno --version | awk 'NR == 1 { print $2 }'; } | sort -t . -k 1,1n -k 2,2n -k 3,3n)
  [ "$(say "$oldest" | head -n 1)" = $DENO_VERSION ]
}

from_source() {
  if has_recent_deno; then
    set -- deno
  elif has npx; then
    set -- npx -y deno@$DENO_VERSION
  else
    die "building needs Deno $DENO_VERSION or later, or Node's npx"
  fi
  if [ -z "$source" ]; then
    source=$(dirname -- "$0")
    { [ -f "$0" ] && is_checkout "$source"; } ||
      die "there is nothing to install from; set ARBITER_RELEASE_URL, or give --from-source PATH or GIT_URL"
  elif ! is_checkout "$source"; then
    case $source in *:* | *.git) ;; *) die "$source is neither a checkout of arbiter nor a git URL" ;; esac
    has git || die "cloning needs git"
    git clone --quiet --depth 1 -- "$source" "$work/source" || die "cannot clone that repository"
    source=$work/source
    is_checkout "$source" || die "that repository is not arbiter's"
  fi
  say "Building the single executable"
  if (CDPATH='' cd -- "$source" && "$@" run -A .ci/compile.ts --out "$work") </dev/null >"$work/log" 2>&1 &&
    runs "$single"; then return; fi
  rm -f "$single"
  say "The single executable cannot be built here; building the portable one. ($(tail -n 1 "$work/log"))"
  (CDPATH='' cd -- "$source" && "$@" run -A .ci/build.ts "$portable") </dev/null >/dev/null || die "the build failed"
}

# One rename puts the new program in place.
activate() {
  kept=''
  if [ -f "$single" ]; then
    mv "$single" "$staged"
  else
    runs "$portable/arbiter" || die "the new program does not run on this machine, so it was not installed"
    kept=$builds/build.${work##*.}
    mv "$portable" "$kept"
    ln -s "$kept/arbiter" "$staged"
  fi
  previous=$(readlink "$program" || true)
  mv -f "$staged" "$program"
  # The build before this one stays, since a server that is running on it still loads code from there.
  for build in "$builds"/build.*; do
    [ "$build" = "$kept" ] || [ "$build/arbiter" = "$previous" ] || rm -rf "$build"
  done
}

main() {
  parse_arguments "$@"
  name=arbiter-$(platform)
  program=$prefix/bin/arbiter staged=$prefix/bin/.arbiter.$$ builds=$prefix/lib/arbiter
  [ ! -d "$program" ] || die "$program is a folder; move it away"
  # Not under /tmp, where programs may be forbidden to run.
  { mkdir -p "$prefix/bin" "$builds" && [ -w "$prefix/bin" ] && work=$(mktemp -d "$builds/work.XXXXXX"); } ||
    die "cannot write to $prefix; give another --prefix"
  trap 'rm -rf "$work" "$staged"; rmdir "$builds" 2>/dev/null || true' EXIT
  trap 'exit 1' HUP INT TERM
  single=$work/$name portable=$work/arbiter

  if [ -z "$from_source" ] && [ -n "${ARBITER_RELEASE_URL:-}" ]; then from_release; else from_source; fi
  activate
  say "Installed $version as $program"
  case :$PATH: in *":$prefix/bin:"*) ;; *) say "Add its folder to your PATH: export PATH=\"$prefix/bin:\$PATH\"" ;; esac
}

# On the last line, so that a download of this script that breaks off does nothing.
main "$@"
