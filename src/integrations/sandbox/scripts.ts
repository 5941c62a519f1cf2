// The POSIX sh that runs inside containers. Whatever varies is passed as an argument, never pasted into a script.
import { MOUNT_POINT } from "./settings.ts";

/** A script's first line on standard error. Without it nothing has run, so trying again is safe. */
export const STARTED = "started\n";
/** The status with which a file script refuses, after a line `<reason> <detail>` on standard error. */
export const REFUSED = 3;

/**
 * Waits for its input to close, which a timeout, a cancel and the server's death all bring about, and then kills the
 * processes in the session of $1, those with $2 in their environment, and their descendants. They are stopped first,
 * so that none forks or is orphaned meanwhile. It uses built-ins only, since a flood leaves no room to fork.
 */
export const WATCHDOG = `
read -r _
kill -STOP "-$1"
doomed=" $1 " found=1
is_marked() {
  while read -r line || [ -n "$line" ]; do case $line in *"$2"*) return 0 ;; esac; done <"/proc/$1/environ"
  return 1
}
while [ -n "$found" ]; do
  found=
  for pid in /proc/[0-9]*; do
    pid=\${pid#/proc/}
    case " $$$doomed" in *" $pid "*) continue ;; esac
    read -r stat <"/proc/$pid/stat" || continue
    stat=\${stat##*) ? } && parent=\${stat%% *} && stat=\${stat#* * } && session=\${stat%% *}
    case $doomed in *" $parent "* | *" $session "*) ;; *) is_marked "$pid" "$2" || continue ;; esac
    kill -STOP "$pid"
    doomed=" $pid$doomed" found=1
  done
done
kill -KILL $doomed`;

/** Runs the command $2, marked with $1, beside the watchdog. The variables WATCHDOG and RUN hold their scripts. */
export const SUPERVISOR = `
exec 3<&0 </dev/null
setsid sh -c 'eval "$WATCHDOG"' watchdog $$ "$1" <&3 >/dev/null 2>&1 &
run=$RUN
unset SUPERVISOR WATCHDOG RUN
echo started >&2
exec 2>&1 3<&-
ARBITER_EXEC_ID=$1 sh -c "$run" sh "$2"
status=$?
kill -KILL $! 2>/dev/null
exit $status`;

/**
 * `enter <path> [create]` moves to the path's folder one step at a time, and sets `name`. A working folder cannot be
 * swapped, and each is checked after it is entered, so no link is followed whenever it was made.
 */
const FILE_PRELUDE = `
echo started >&2
refuse() { echo "$*" >&2; exit ${REFUSED}; }
enter() {
  name=$1 here=${MOUNT_POINT}
  while [ "\${name#*/}" != "$name" ]; do
    step=\${name%%/*} name=\${name#*/}
    [ -L "./$step" ] && refuse link
    [ -e "./$step" ] || { [ -n "$2" ] || refuse missing; mkdir -p "./$step" || exit; }
    [ -d "./$step" ] || { [ -n "$2" ] || refuse missing; refuse parent; }
    here=$here/$step
    cd -P "./$step" || exit
    [ "$(readlink /proc/$$/cwd)" = "$here" ] || refuse link
  done
  [ -L "./$name" ] && refuse link
  [ -d "./$name" ] && refuse folder
  [ ! -e "./$name" ] || [ -f "./$name" ] || refuse special
}`;

/** Prints the file $1, if it has at most $2 bytes. What was opened is checked again before it is read. */
export const READ = `${FILE_PRELUDE}
enter "$1"
[ -e "./$name" ] || refuse missing
exec 3<"./$name"
[ "$(readlink /proc/$$/fd/3)" = "$here/$name" ] || refuse link
[ -f /proc/$$/fd/3 ] || refuse special
size=$(stat -L -c %s /proc/$$/fd/3) || exit
[ "$size" -le "$2" ] || refuse large "$size"
head -c "$2" <&3`;

/** Replaces the file $1, whole or not at all, with $2 bytes of input, by way of the name $4. $3 is the quota. */
export const WRITE = `${FILE_PRELUDE}
if [ "$3" != 0 ]; then
  used=$(find . -type f -exec stat -c %s {} + 2>/dev/null | awk '{ sum += $1 } END { printf "%.0f", sum }')
  old=$({ enter "$1" && stat -c %s "./$name"; } 2>/dev/null)
  [ $((used - \${old:-0} + $2)) -le "$3" ] || refuse quota "$used"
fi
enter "$1" create
trap 'rm -f "./$4"' EXIT
set -C
exec 3>"./$4"
cat >&3 || exit
[ "$(stat -L -c %s /proc/$$/fd/3)" = "$2" ] || refuse cut
[ ! -f "./$name" ] || chmod "$(stat -c %a "./$name")" /proc/$$/fd/3
mv -fT "./$4" "./$name"`;

/** Prints `<depth> <size> ./<path>` for the $1 nearest files. A name with a line end could pose as two. */
export const LIST = `${FILE_PRELUDE}
find . -name '*
*' -prune -o -type f -exec stat -c '%s %n' {} + 2>/dev/null |
  awk -F/ '{ print NF, $0 }' | LC_ALL=C sort -k 1,1n -k 3 | head -n "$1"`;

/** Fails unless the image has all that the scripts above use. Leaves the file `probe` in the workspace. */
export const PROBE = `
for tool in awk cat chmod find head mkdir mv readlink rm setsid sort stat tail timeout; do
  command -v $tool >/dev/null || { echo "the image has no $tool" >&2; exit 1; }
done
: >new && mv -fT new probe`;
