// deno-lint-ignore-file no-control-regex

/** CSI sequences; OSC, DCS, SOS, PM and APC strings, which end with their line at the latest; other escapes. */
const SEQUENCE =
  /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]?|(?:\x1b[\]PX^_]|[\x90\x98\x9d-\x9f])[^\x07\x1b\x9c\n]*|\x1b[ -/]*[0-~]?/g;
/** Controls other than tab and line feed, and the marks that reorder text. */
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

/** Makes untrusted text safe for a terminal. */
export function stripControls(text: string): string {
  return text.replace(SEQUENCE, "").replace(CONTROL, "");
}

/** Like `stripControls`, for text that the user must see whole: each control becomes a visible escape. */
export function showControls(text: string): string {
  return text.replace(CONTROL, (control) => {
    const code = control.charCodeAt(0).toString(16);
    return code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, "0")}`;
  });
}
