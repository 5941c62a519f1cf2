import { byteLength } from "../base/text.ts";
import type { Message, Tool } from "./types.ts";

/** Below the four of English prose, since code and other scripts are denser and guessing low loses context. */
export const BYTES_PER_TOKEN = 3.3;
const TOKENS_PER_IMAGE = 1600;

export function estimateText(text: string): number {
  return Math.ceil(byteLength(text) / BYTES_PER_TOKEN);
}

export function estimateMessage({ content, images = [], calls = [], results = [] }: Message): number {
  const texts = [content, ...calls.map((call) => call.arguments), ...results.map((result) => result.content)];
  return texts.reduce((sum, text) => sum + 4 + estimateText(text), images.length * TOKENS_PER_IMAGE);
}

export function estimatePrompt(
  prompt: { system: string; messages: readonly Message[]; tools?: readonly Tool[] },
): number {
  const start = estimateText(prompt.system) + (prompt.tools?.length ? estimateText(JSON.stringify(prompt.tools)) : 0);
  return prompt.messages.reduce((sum, message) => sum + estimateMessage(message), start);
}
