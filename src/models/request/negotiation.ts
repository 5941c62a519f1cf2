import { BoundedMap } from "../../base/bounded_map.ts";
import type { Image } from "../../base/images.ts";
import type { ModelCall } from "../call.ts";
import type { ModelError } from "../errors.ts";
import type { Route } from "../routing.ts";
import { estimatePrompt } from "../tokens.ts";
import { EXTRAS, type Message, type ModelRequest } from "../types.ts";
import { MIN_ALLOWANCE } from "./allowance.ts";
import { concessionFor, type Refused } from "./concessions.ts";
import { repairHistory } from "./repair.ts";

const MAX_CONCESSIONS = 12;
const PICTURE_NOTE = "[A picture was left out here, because the model cannot take it.]";

/** What a process has learnt from refusals. Only a call that then succeeded adds to it. */
export class KnownRefusals {
  /** What holds for a model whoever calls it, by the route's key. */
  readonly ofModel = new BoundedMap<string, readonly Refused[]>(500);
  /** The models that have refused a picture, for as long as a history holds it. */
  readonly ofPicture = new WeakMap<Image, readonly string[]>();
}

/** What the user has settled for a model. */
export interface Terms {
  isNative: boolean;
  context?: number;
}

/** Makes one call's request for one model, and gives up parts of it until the model accepts it. */
export class Negotiation {
  #refused: Set<Refused>;
  #ofModel: Refused[] = [];
  #pictures = new Set<Image>();
  #limit = Infinity;
  #concessions = 0;

  constructor(private route: Route, private call: ModelCall, private terms: Terms, private known: KnownRefusals) {
    this.#refused = new Set(known.ofModel.get(route.key));
    for (const entry of call.refusals ?? []) {
      const [key, refused] = JSON.parse(entry);
      if (key === route.key) this.#refused.add(refused);
    }
  }

  request(): ModelRequest {
    const { route, call } = this;
    const native = this.terms.isNative && !this.#refused.has("tools") ? call.native : undefined;
    const { system, messages } = native ?? call;
    const prompt = {
      system: system.toWellFormed(),
      messages: repairHistory(messages.map((message) => this.#acceptable(message))),
      tools: native?.tools ?? [],
    };
    const window = this.#least("window");
    const room = window === Infinity ? window : Math.max(MIN_ALLOWANCE, window - estimatePrompt(prompt));
    return {
      ...prompt,
      model: route.model,
      maxTokens: Math.min(call.maxTokens ?? route.service.defaultMaxTokens, this.#least("limit"), room, this.#limit),
      temperature: this.#refused.has("temperature") ? undefined : call.temperature,
      effort: this.#refused.has(`effort=${call.effort}`) ? undefined : call.effort,
      without: EXTRAS.filter((extra) => this.#refused.has(extra)),
      context: this.terms.context,
    };
  }

  /** Changes the next request to meet the refusal of this one. Returns false if nothing would help. */
  concede(request: ModelRequest, error: ModelError): boolean {
    const concession = this.#concessions++ < MAX_CONCESSIONS && concessionFor(request, error);
    if (!concession) return false;
    const { refused, evidence, limit = this.#limit, warning } = concession;
    const isRepeated = refused === "pictures" && this.#pictures.size > 0;
    if (warning && !isRepeated) this.call.onWarning?.(warning[0], `${this.route.id} ${warning[1]}`);
    if (refused === "pictures") this.#dropPictures(request);
    else this.#refused.add(refused);
    // Once the request itself is at fault, what was given up before may have had nothing to do with it.
    this.#ofModel = evidence ? [...this.#ofModel, refused] : [];
    this.#limit = limit;
    return true;
  }

  /** The model has answered, so what was given up is remembered: for the turn, or for the model if it is the model's. */
  settle(): void {
    if (!this.#concessions) return;
    const { key } = this.route;
    const { ofModel, ofPicture } = this.known;
    for (const refused of this.#refused) this.call.refusals?.add(JSON.stringify([key, refused]));
    for (const picture of this.#pictures) ofPicture.set(picture, [...ofPicture.get(picture) ?? [], key]);
    if (this.#ofModel.length) ofModel.set(key, [...new Set([...ofModel.get(key) ?? [], ...this.#ofModel])]);
  }

  /** The newest are the likeliest to be at fault, since the others have been accepted before. Then all go. */
  #dropPictures({ messages }: ModelRequest): void {
    const groups = messages.map(({ images = [] }) => images).filter((images) => images.length);
    for (const picture of groups.slice(this.#pictures.size ? 0 : -1).flat()) this.#pictures.add(picture);
  }

  #least(kind: "limit" | "window"): number {
    const sizes = [...this.#refused].filter((refused) => refused.startsWith(`${kind}=`));
    return Math.min(...sizes.map((refused) => Number(refused.slice(kind.length + 1))));
  }

  /** The message without the pictures that the model refuses, and without reasoning that is not its own. */
  #acceptable({ images = [], reasoning, ...message }: Message): Message {
    const { key } = this.route;
    const taken = images.filter((image) =>
      !this.#pictures.has(image) && !this.known.ofPicture.get(image)?.includes(key)
    );
    return {
      ...message,
      content: taken.length < images.length ? `${message.content}\n${PICTURE_NOTE}`.trimStart() : message.content,
      images: taken,
      reasoning: reasoning?.model === key && !this.#refused.has("reasoning") ? reasoning : undefined,
    };
  }
}
