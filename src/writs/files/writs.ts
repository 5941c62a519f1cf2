import type { AnyWrit } from "../../agent/writ.ts";
import { KeyedQueue } from "../../base/async.ts";
import { editWrit } from "./edit.ts";
import type { Scope } from "./files.ts";
import { grepWrit } from "./grep.ts";
import { listWrit } from "./list.ts";
import { readWrit } from "./read.ts";
import { writeWrit } from "./write.ts";

export function fileWrits(scope: Scope): AnyWrit[] {
  const changes = new KeyedQueue<Scope>();
  return [readWrit(scope), listWrit(scope), grepWrit(scope), writeWrit(scope, changes), editWrit(scope, changes)];
}
