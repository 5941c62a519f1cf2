#!/bin/sh
# Runs the bundle in lib/ on the runtime beside it. The folder may be moved, and this file linked to.
# Its variables have long names, since one that the user had exported would reach their commands changed.
launcher_path=$0
case $launcher_path in */*) ;; *) launcher_path=./$launcher_path ;; esac
while [ -L "$launcher_path" ]; do
  launcher_link=$(readlink "$launcher_path")
  case $launcher_link in /*) launcher_path=$launcher_link ;; *) launcher_path=${launcher_path%/*}/$launcher_link ;; esac
done
launcher_lib=${launcher_path%/*}/lib
# The single executable has no launcher. It is compiled with the flags below, and needs neither variable.
# The program puts back what is saved here: "=value", or nothing for a variable that was not set.
export LAUNCHER_SAVED_DENO_NO_UPDATE_CHECK="${DENO_NO_UPDATE_CHECK+=$DENO_NO_UPDATE_CHECK}" DENO_NO_UPDATE_CHECK=1
export LAUNCHER_SAVED_DENO_NO_PACKAGE_JSON="${DENO_NO_PACKAGE_JSON+=$DENO_NO_PACKAGE_JSON}" DENO_NO_PACKAGE_JSON=1
# With --no-lazy, the code cache holds every function compiled, and a start does not compile them again.
# By default a busy heap may grow to four times what it holds before it is collected; here, to twice.
exec "$launcher_lib/deno" run --allow-all --quiet --no-config --no-lock --no-remote --no-npm \
  --unstable-no-legacy-abort --v8-flags=--no-lazy,--heap-growing-percent=100 "$launcher_lib/main.js" "$@"
