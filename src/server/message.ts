import * as z from "zod";
import { UserError } from "../base/errors.ts";
import type { Image } from "../base/images.ts";
import { formatBytes, MB } from "../base/text.ts";
import { RunRefused } from "../runs/spec.ts";
import type { Services } from "./services.ts";

const MAX_IMAGE_BYTES = 20 * MB;
export const MAX_IMAGES = 20;
const MAX_DOWNLOADED_BYTES = 40 * MB;
const IMAGE_TYPE = /^image\/[\w.+-]{1,100}$/;

const imageSource = z.discriminatedUnion("type", [
  z.object({
    type: z.literal("base64"),
    media_type: z.string().regex(IMAGE_TYPE, "must start with image/"),
    data: z.string().regex(/^[A-Za-z0-9+/]+={0,2}$/, "must be bare base64"),
  }),
  z.object({ type: z.literal("url"), url: z.string().max(8192) }),
], { error: "must be base64 or url" });

export const messageSchema = z.union([
  z.string().min(1),
  z.array(z.discriminatedUnion("type", [
    z.object({ type: z.literal("text"), text: z.string().min(1) }),
    z.object({ type: z.literal("image"), source: imageSource }),
  ], { error: "must be text or image" })).min(1).max(1000),
], { error: ({ input }) => input === undefined ? "is required" : "must be a string or an array of parts" });

export type MessageInput = z.infer<typeof messageSchema>;

/** The text view of a message, and its pictures. Those given by address are downloaded through the address guard. */
export async function resolveMessage(
  input: MessageInput,
  services: Services,
): Promise<{ message: string; images: Image[] }> {
  if (typeof input === "string") return { message: input, images: [] };
  const images: Image[] = [];
  let downloaded = 0;
  for (const [i, part] of input.entries()) {
    if (part.type === "text") continue;
    if (images.length === MAX_IMAGES) throw new UserError(`message must hold at most ${MAX_IMAGES} images`);
    if (part.source.type === "base64") {
      images.push({ mediaType: part.source.media_type, data: part.source.data });
      continue;
    }
    try {
      const { download } = await import("../integrations/web/download.ts");
      const options = { allowed: services.integrations.allowed, maxBytes: MAX_IMAGE_BYTES, signal: services.stopping };
      const { bytes, contentType } = await download(part.source.url, options);
      const mediaType = contentType.split(";")[0].trim().toLowerCase();
      if (!IMAGE_TYPE.test(mediaType)) throw new UserError("it is not an image");
      downloaded += bytes.length;
      if (downloaded > MAX_DOWNLOADED_BYTES) {
        throw new UserError(`the images pass ${formatBytes(MAX_DOWNLOADED_BYTES)} together`);
      }
      images.push({ mediaType, data: bytes.toBase64() });
    } catch (error) {
      if (services.stopping.aborted) throw new RunRefused("the server is shutting down");
      throw error instanceof UserError ? new UserError(`message[${i}].source.url: ${error.message}`) : error;
    }
  }
  const texts = input.flatMap((part) => part.type === "text" ? [part.text] : []);
  return { message: texts.join("\n") || "(image input)", images };
}
