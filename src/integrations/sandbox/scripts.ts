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
 * `reach <path> [create]` moves to the path's folder one step at a time, and sets `name`. A working folder cannot be
 * swapped, and each is checked after it is entered, so no link is followed whenever it was made. `enter` is for a file.
 */
const FILE_PRELUDE = `
echo started >&2
refuse() { echo "$*" >&2; exit ${REFUSED}; }
reach() {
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
  [ ! -L "./$name" ] || refuse link
}
enter() {
  reach "$@"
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

/**
 * Prints the files from $4 on, each followed by the mark $3 and a sign, until $2 bytes have gone. A file of over $1
 * bytes is left out. The paths come from a listing, which follows no link; one that is swapped in since can lead only
 * to the container's own files.
 */
export const READ_SOME = `
echo started >&2
most=$1 room=$2 mark=$3
shift 3
stat -c '%s %n' "$@" 2>/dev/null | {
  IFS= read -r line
  for path; do
    sign=-
    if [ "\${line#* }" = "$path" ]; then
      size=\${line%% *}
      IFS= read -r line
      if [ "$size" -le "$most" ] && [ -f "$path" ] && [ ! -L "$path" ] && head -c "$most" "$path"; then
        sign=+ room=$((room - size))
      fi
    fi
    printf %s "$mark$sign"
    [ "$room" -gt 0 ] || break
  done
}`;

/**
 * Replaces the file $1 with $2 bytes of input, once all have arrived under the name $4. $3 is the quota. A file with
 * other links, or of another owner, is written in place so that it keeps them.
 */
export const WRITE = `${FILE_PRELUDE}
if [ "$3" != 0 ]; then
  used=$(find . -type f -exec stat -c %s {} + 2>/dev/null | awk '{ sum += $1 } END { printf "%.0f", sum }')
  old=$({ enter "$1" && stat -c %s "./$name"; } 2>/dev/null)
  [ $((used - \${old:-0} + $2)) -le "$3" ] || refuse quota "$used"
fi
enter "$1" create
if [ -f "./$name" ]; then
  case $(stat -c %A "./$name") in *w*) [ -w "./$name" ] || refuse protected ;; *) refuse protected ;; esac
fi
trap 'rm -f "./$4"' EXIT
set -C
exec 3>"./$4"
cat >&3 || exit
[ "$(stat -L -c %s /proc/$$/fd/3)" = "$2" ] || refuse cut
if [ -f "./$name" ]; then
  if [ "$(stat -c '%h %u %g' "./$name")" != "$(stat -L -c '1 %u %g' /proc/$$/fd/3)" ]; then
    exec 4>>"./$name"
    [ "$(readlink /proc/$$/fd/4)" = "$here/$name" ] || refuse link
    cat "./$4" >|/proc/$$/fd/4
    exit
  fi
  chmod "$(stat -c %a "./$name")" /proc/$$/fd/3
fi
mv -fT "./$4" "./$name"`;

/**
 * Prints `<depth> <size> ./<path>`, from the folder above $1, for the $2 nearest files at or below $1, in at most $3
 * bytes. The other arguments tell `find` what else to pass over. A name with a line end could pose as two.
 */
export const LIST = `${FILE_PRELUDE}
reach "$1"
start=.\${name:+/$name} count=$2 bytes=$3
shift 3
[ -e "$start" ] || refuse missing
depth=0
[ ! -d "$start" ] || depth=1
find "$start" -mindepth $depth \\( -name '*
*' "$@" \\) -prune -o -type f -exec stat -c '%s %n' {} + 2>/dev/null |
  awk -F/ '{ print NF, $0 }' | LC_ALL=C sort -k 1,1n -k 3 | head -n "$count" | head -c "$bytes"`;

/** Fails unless the image has all that the scripts above use. Leaves the file `probe` in the workspace. */
export const PROBE = `
for tool in awk cat chmod find head mkdir mv readlink rm setsid sort stat tail timeout; do
  command -v $tool >/dev/null || { echo "the image has no $tool" >&2; exit 1; }
done
: >new && mv -fT new probe`;
