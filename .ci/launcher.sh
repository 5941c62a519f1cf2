#!/bin/sh
# Runs the bundle in lib/ on the runtime beside it. The folder may be moved, and this file linked to.
self=$0
case $self in */*) ;; *) self=./$self ;; esac
while [ -L "$self" ]; do
  target=$(readlink "$self")
  case $target in /*) self=$target ;; *) self=${self%/*}/$target ;; esac
done
lib=${self%/*}/lib
export DENO_NO_UPDATE_CHECK=1 DENO_NO_PACKAGE_JSON=1
exec "$lib/deno" run --allow-all --quiet --no-config --no-lock --no-remote --no-npm "$lib/main.js" "$@"
