import { isWord, tokenize } from "@revgraph/schema-diff";
import type { SqlPart } from "../sql/classify";

/** The savepoints that a revision has open. */
export class Savepoints {
  private readonly names: string[] = [];

  get isAnyOpen(): boolean {
    return this.names.length > 0;
  }

  /** @param parts statements that have succeeded */
  follow(parts: readonly SqlPart[]): void {
    for (const { sql } of parts.filter(({ control }) => control === "savepoint")) {
      const tokens = tokenize(sql);
      const name = tokens.at(-1)?.value ?? "";
      const place = this.names.lastIndexOf(name);
      if (isWord(tokens[0], "savepoint")) this.names.push(name);
      else if (place >= 0) this.names.length = isWord(tokens[0], "release") ? place : place + 1;
    }
  }
}
