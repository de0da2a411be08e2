import { isName, isSymbol, isWord, textOf, tokenize, type Token } from "@revgraph/schema-diff";
import { textRows, type Queryable } from "../connection/connection";
import { literal } from "../sql/quote";

/** A statement that refuses a transaction cannot commit with its record, so after a crash its outcome has to be found. */
export interface BareStatement {
  /** It blocks nobody while it waits, so it needs no lock timeout. */
  readonly isConcurrent: boolean;
  /** Gives what `recover` needs to know about the time before. */
  prepare(database: Queryable): Promise<string>;
  /** Clears up after an attempt that did not report success. */
  recover(database: Queryable, before: string): Promise<"done" | "undone" | "unknown">;
}

export function bareStatement(sql: string): BareStatement {
  const tokens = tokenize(sql);
  const at = tokens.findIndex((token) => isWord(token, "concurrently"));
  const isConcurrent = at >= 0;
  const rest = tokens.slice(at + 1);
  if (isConcurrent && isWord(tokens[0], "create")) return indexBuild(sql, rest);
  const plain = (recover: BareStatement["recover"]): BareStatement => ({
    isConcurrent,
    prepare: async () => "",
    recover,
  });
  if (isConcurrent && isWord(tokens[0], "drop")) {
    const index = literal(leadingName(sql, isWord(rest[0], "if") ? rest.slice(2) : rest));
    const exists = async (database: Queryable): Promise<string> =>
      (await textRows(database, `SELECT to_regclass(${index}) IS NOT NULL`))[0]?.[0] ?? "";
    return {
      isConcurrent,
      prepare: exists,
      recover: async (database, before) => ((await exists(database)) === before ? "undone" : "done"),
    };
  }
  const isRepeatable = isWord(tokens[0], "vacuum", "reindex", "cluster", "analyze") || isWord(tokens[1], "system");
  return plain(async () => (isRepeatable ? "undone" : "unknown"));
}

/** @param rest what follows CONCURRENTLY: [IF NOT EXISTS] [name] ON [ONLY] table */
function indexBuild(sql: string, rest: readonly Token[]): BareStatement {
  const on = rest.findIndex((token) => isWord(token, "on"));
  const name = rest[on - 1]?.value;
  const table = literal(leadingName(sql, rest.slice(on + (isWord(rest[on + 1], "only") ? 2 : 1))));
  const indexes = (database: Queryable): Promise<(string | null)[][]> =>
    textRows(
      database,
      `SELECT indexrelid, indisvalid, indexrelid::regclass FROM pg_index JOIN pg_class c ON c.oid = indexrelid
      WHERE indrelid = to_regclass(${table})${name === undefined ? "" : ` AND relname = ${literal(name)}::name`}`,
    );
  const dropInvalid = async (database: Queryable, found: (string | null)[][]): Promise<void> => {
    for (const [, valid, index] of found)
      if (valid === "f") await database.send({ sql: `DROP INDEX CONCURRENTLY ${index}` });
  };
  return {
    isConcurrent: true,
    async prepare(database) {
      // IF NOT EXISTS would take the wreck of an earlier build for the index.
      if (name !== undefined) await dropInvalid(database, await indexes(database));
      return (await indexes(database)).map(([oid]) => oid).join(" ");
    },
    async recover(database, before) {
      const added = (await indexes(database)).filter(([oid]) => !before.split(" ").includes(oid as string));
      if (added.length > 1) return "unknown";
      await dropInvalid(database, added);
      return added[0]?.[1] === "t" ? "done" : "undone";
    },
  };
}

function leadingName(sql: string, tokens: readonly Token[]): string {
  const length = tokens.findIndex((token, index) => !(index % 2 === 0 ? isName(token) : isSymbol(token, ".")));
  return textOf(sql, length < 0 ? tokens : tokens.slice(0, length));
}
