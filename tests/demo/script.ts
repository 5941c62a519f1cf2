// What the demo's model says. It is a script: it follows the conversation by its shape and understands nothing.
import { clipChars, oneLine } from "../../src/base/text.ts";
import type { Call } from "../support/model.ts";

export const REQUEST = "Is this project ready to release? If so, write the release notes.";

/** The folder that the agents work in. */
export const PROJECT = {
  "slug.sh": `#!/bin/sh
# Turns a title into a name for a web address.
printf '%s\\n' "$1" | tr 'A-Z' 'a-z' |
  sed 's/[^a-z0-9][^a-z0-9]*/-/g; s/^-//; s/-$//'
`,
  "test.sh": `check() { [ "$(sh slug.sh "$1")" = "$2" ] && echo "ok $2" || { echo "FAILED $2"; exit 1; }; }
check 'Hello, World!' hello-world
check '  Spaces   everywhere ' spaces-everywhere
check 'Version 2.0' version-2-0
`,
  "CHANGES.txt": `Collapse runs of punctuation into one dash
Drop dashes from the start and the end
Keep digits
`,
};

const MENU = `This model is a script, so it knows only a few moves. Everything around it is the real program.

- **Fix the ampersand**: a failing test, an edit and its diff. Then try Ctrl-O, \`/diff\` and \`/undo\`.
- **Is it ready to release?** Two agents work at once, then a third writes a file.
- **List the files**, or **read slug.sh**
- **Run the tests**
- **Remember** something, then ask for **my notes**
- **Open a pane** for a review`;

/** The body of the last result in a message. */
const resultIn = (message: string) =>
  message.match(/^\[\/.*\]\n([^]*?)\n\[END [A-Z]+\]$/gm)?.at(-1)?.split("\n").slice(1, -1).join("\n") ?? "";
const hasFailed = (results: string) => /^(ERR:|SKIPPED:|\[exit \d|That did not work)/m.test(results);
const fenced = (text: string) => `\`\`\`\n${text}\n\`\`\``;

/** Each step gives one reply, from the results of the step before it. */
type Steps = ((results: string) => string)[];

const show = (
  intro: string,
  writ: string,
): Steps => [() => `${intro}\n${writ}`, (results) => fenced(resultIn(results))];

const RELEASE: Steps = [
  () =>
    "I will have the code reviewed and tested at the same time.\n/parallel\n" +
    "/agent reviewer Review slug.sh for release\n/agent devops Run the tests\n/endparallel",
  () => "Both are satisfied, so the notes come next.\n/agent writer Write RELEASE_NOTES.md from CHANGES.txt",
  () =>
    "Yes, it is ready.\n\n- The reviewer approved `slug.sh`.\n- The tests pass.\n- The notes are in `RELEASE_NOTES.md`.",
];

const CHECK_AMPERSAND = "/exec sh slug.sh 'Rock & Roll' | grep and";
const LOWER_CASE = "tr 'A-Z' 'a-z' |";

const AMPERSAND: Steps = [
  () => `/read slug.sh\n${CHECK_AMPERSAND}`,
  (results) =>
    !hasFailed(results)
      ? "The ampersand is already spelled out."
      : "The `&` is dropped with the rest of the punctuation.\n" +
        `/edit slug.sh\n<<<<<<< SEARCH\n${LOWER_CASE}\n=======\n${LOWER_CASE}\n  sed 's/&/ and /g' |\n` +
        `>>>>>>> REPLACE\n/endedit\n${CHECK_AMPERSAND}`,
  () => "`Rock & Roll` now becomes `rock-and-roll`.",
];

const SPECIALISTS: Record<string, Steps> = {
  Reviewer: [
    () => "Reading the script.\n/read slug.sh",
    () => "APPROVED\nThe title is quoted throughout. Optional: accented letters become dashes.",
  ],
  DevOps: [
    () => "Running the tests.\n/exec sh test.sh",
    (results) => `All ${results.match(/^ok /gm)?.length} tests pass.`,
  ],
  Writer: [
    () => "Reading the changes.\n/read CHANGES.txt",
    (results) => `/write RELEASE_NOTES.md\n# Release notes\n\n${resultIn(results).replace(/^/gm, "- ")}\n/endwrite`,
    () => "The release notes are written.",
  ],
};

function stepsFor(agent: string, message: string): Steps {
  if (message.startsWith("[PANE RESULT")) return [() => "The reviewer has answered in its pane."];
  if (agent in SPECIALISTS) return SPECIALISTS[agent];
  const said = oneLine(message);
  const note = /^remember\b:? *(.+)/i.exec(said)?.[1];
  const file = /\b(?:read|show|open)\b.*?([\w-]+\.\w+)/i.exec(said)?.[1];
  if (agent === "Index") {
    if (note) return [() => `/mem write ${note}`, () => "Noted."];
    if (/ampersand|&|\bfix\b/i.test(said)) return AMPERSAND;
    if (file) return show(`Opening ${file}.`, `/read ${file}`);
    if (/\bpanes?\b/i.test(said)) return [() => "/pane reviewer Review slug.sh", () => "The reviewer is at work."];
    if (/release|ready|review/i.test(said)) return RELEASE;
    if (/\btests?\b/i.test(said)) return show("Running the tests.", "/exec sh test.sh");
    if (/\b(list|files|ls)\b/i.test(said)) return show("Here is the folder.", "/list");
    if (/\bnotes\b/i.test(said)) return show("Here are your notes.", "/mem read");
  }
  const hint = agent === "Index" ? "" : "\n\nThese are index's moves: `/use index` goes back to it.";
  return [() => `You said: “${clipChars(said, 80)}”\n\n${MENU}${hint}`];
}

export function demoReply({ system, messages, last }: Call) {
  const agent = /^You are (.*)\.$/m.exec(system)?.[1];
  if (!agent && /summar/i.test(system)) return "The user is trying the scripted demo.";
  if (!agent) return /^USER:\n.*ampersand/i.test(last) ? "Spell out the ampersand" : "A tour of the scripted demo";
  // After an interrupted turn, a new message is joined to the results before it. Attachments come first too.
  const typed = (text: string) => text.split(/\[END (?:TOOL RESULTS|ATTACHED FILE|COMMAND)\]/).at(-1)!.trim();
  const turns = messages.filter(({ role }) => role === "user").map(({ text }) => typed(text));
  const start = turns.findLastIndex(Boolean);
  const round = turns.length - 1 - start;
  const steps = stepsFor(agent, turns[start]);
  const isExpected = steps === AMPERSAND && round === 1 && !/^ERR:/m.test(last);
  if (round > 0 && hasFailed(last) && !isExpected) {
    return `That did not work, so I stopped there:\n${fenced(resultIn(last))}`;
  }
  return (steps[round] ?? steps.at(-1)!)(last);
}
