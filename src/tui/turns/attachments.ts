// The files that a message names with `@`.
import { frame } from "../../agent/dispatch/frames.ts";
import { osReason, UserError } from "../../base/errors.ts";
import type { Image } from "../../base/images.ts";
import { parentOf, resolvePath } from "../../base/paths.ts";
import { formatBytes, KB, MB } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { toReadable } from "../../writs/files/readable.ts";
import type { Conversation } from "../conversation/conversation.ts";
import type { Recorder } from "./recorder.ts";

const MAX_FILES = 20;
const MAX_FILE_BYTES = 16 * MB;
/** The agent gets the rest of a longer text with `/more`. */
const MAX_TEXT_BYTES = 64 * KB;
/** A pasted log may hold any number of words that start with `@`. */
const MAX_MENTIONS = 500;
const MENTION = /(?<![^\s(])@(?:"([^"\n]{1,1000})"|(\S{1,1000}))/g;

/** A path as the user typed it, which may start with `~/`. */
export const typedPath = ({ cwd, home }: Config, path: string): string =>
  resolvePath(cwd, path.replace(/^~(?=\/)/, () => parentOf(home)));

/** Each file's name and size. Punctuation after a name belongs to the sentence, unless there is such a file. */
async function mentionedFiles(config: Config, message: string): Promise<Map<string, number>> {
  const files = new Map<string, number>();
  for (const [, quoted, bare] of message.matchAll(MENTION).take(MAX_MENTIONS)) {
    for (const name of quoted ? [quoted] : new Set([bare, bare.replace(/('s)?[.,;:!?)'"]*$/, "")])) {
      const info = await Deno.stat(typedPath(config, name)).catch(() => undefined);
      if (!info?.isFile) continue;
      files.set(name, info.size);
      break;
    }
  }
  return files;
}

/** A file that cannot be attached gets a warning, and its name stays in the message as text. */
export async function attachmentsOf(
  message: string,
  setting: { config: Config; conversation: Conversation; recorder: Recorder; signal: AbortSignal; isTextOnly?: true },
): Promise<{ frames: string[]; images: Image[] }> {
  const { config, conversation, recorder, signal, isTextOnly } = setting;
  const [frames, images]: [string[], Image[]] = [[], []];
  for (const [name, size] of await mentionedFiles(config, message)) {
    try {
      if (frames.length >= MAX_FILES) throw new UserError(`a message takes ${MAX_FILES} files at most`);
      if (size > MAX_FILE_BYTES) {
        throw new UserError(`it is ${formatBytes(size)}, and the limit is ${formatBytes(MAX_FILE_BYTES)}`);
      }
      const { text, image, remark } = await toReadable(name, await Deno.readFile(typedPath(config, name)), signal);
      if (image && isTextOnly) throw new UserError("a picture cannot steer a turn; send it in a message");
      const whole = config.secrets.redact(text);
      const body = conversation.pages.cut(whole, MAX_TEXT_BYTES);
      frames.push(frame(`ATTACHED FILE ${name}${remark ? ` (${remark})` : ""}`, "ATTACHED FILE", body));
      if (image) images.push(image);
      const part = body === whole
        ? ""
        : `; the agent is given the first ${formatBytes(MAX_TEXT_BYTES)} and can read on`;
      recorder.notice("note", `Attached ${name} (${formatBytes(size)}${part}).`);
    } catch (error) {
      if (!signal.aborted) recorder.notice("warning", `WARN: ${name} is not attached: ${osReason(error)}`);
    }
  }
  return { frames, images };
}
