import type { Config } from "../../config/config.ts";
import type { Models } from "../../models/models.ts";
import type { Options } from "../args.ts";

/** `off` is something optional that is not set up; only `fault` fails the command. */
export type Finding = [status: "ok" | "off" | "warn" | "fault", text: string];

/** What the checks share. `models` is absent if the providers' settings could not be read. */
export interface Installation {
  config: Config;
  models?: Models;
  options: Options;
}

/** One section of the report. Anything that it throws is a fault. */
export type Check = [title: string, run: (installation: Installation) => AsyncIterable<Finding> | Iterable<Finding>];
