import { isSymbol, isWord, readLiteral, splitStatements, type Token } from "@revgraph/schema-diff";

/** What one statement of the user's means for the transaction and the session around it. */
export interface SqlPart {
  readonly sql: string;
  readonly control?: "begin" | "commit" | "rollback" | "savepoint";
  /** After the statement, a transaction that it began or ended is open. */
  readonly staysOpen: boolean;
  /** A SET, a RESET or a call of set_config. A journal does not count these as steps. */
  readonly isSetting: boolean;
  /** The constant names in the statement's calls of set_config. */
  readonly settingNames: readonly string[];
  /** The statement changes how the server reads the strings of later ones. */
  readonly setsEscapes: boolean;
  /** The statement is a SET of the search path. */
  readonly setsPath: boolean;
  readonly onExtension?: "create" | "drop";
  /** SET TRANSACTION may still follow the statement. */
  readonly takesNoSnapshot: boolean;
  /** The statement brings back the server's value of a setting. */
  readonly isReset: boolean;
  /** The statement may read or change rows, as the check of a foreign key does too. */
  readonly touchesRows: boolean;
}

const EXTENSION_VERBS = ["create", "drop"] as const;
const ROW_VERBS = "select insert update delete merge with table values copy declare execute do call refresh".split(" ");

/** In every version of the grammar the leading keywords decide these, so no parser has to match the server's version. */
export function classify(sql: string): SqlPart[] {
  return splitStatements(sql).map(({ sql, tokens }) => {
    const [first, second] = tokens;
    const control = controlOf(tokens);
    const call = isWord(second, "pg_catalog") ? 3 : 1;
    const isCall = isWord(first, "select") && isWord(tokens[call], "set_config");
    return {
      sql,
      control,
      staysOpen: control === "begin" || (isWord(tokens.at(-1), "chain") && isWord(tokens.at(-2), "and")),
      isSetting: isCall || (isWord(first, "set", "reset") && !isWord(second, "constraints")),
      settingNames: tokens.flatMap((token, index) =>
        token.type === "string" && isWord(tokens[index - 2], "set_config")
          ? (readLiteral(token.value)?.text ?? [])
          : [],
      ),
      setsEscapes: isWord(first, "set") && tokens.some((token) => isWord(token, "standard_conforming_strings")),
      setsPath:
        isWord(first, "set") &&
        tokens.slice(1, 3).some(({ value }) => ["search_path", "schema"].includes(value.toLowerCase())),
      onExtension: isWord(second, "extension") ? EXTENSION_VERBS.find((verb) => isWord(first, verb)) : undefined,
      takesNoSnapshot: isWord(first, "set", "reset", "lock", "show"),
      isReset: isWord(first, "reset", "discard") || (isWord(first, "set") && isWord(tokens.at(-1), "default")),
      touchesRows:
        isWord(first, ...ROW_VERBS) ||
        isSymbol(first, "(") ||
        (isWord(first, "alter") &&
          !isWord(tokens.at(-1), "valid") &&
          tokens.some((token) => isWord(token, "references", "validate"))) ||
        (isWord(first, "create") &&
          !isWord(second, "view", "or", "policy") &&
          tokens.some((token) => isWord(token, "select"))),
    };
  });
}

function controlOf([first, second, third]: readonly Token[]): SqlPart["control"] {
  if (isWord(second, "prepared")) return undefined;
  if (isWord(first, "savepoint", "release")) return "savepoint";
  if (isWord(first, "rollback") && (isWord(second, "to") || isWord(third, "to"))) return "savepoint";
  if (isWord(first, "begin", "start")) return "begin";
  if (isWord(first, "rollback", "abort")) return "rollback";
  const prepares = isWord(first, "prepare") && isWord(second, "transaction") && third?.type === "string";
  return prepares || isWord(first, "commit", "end") ? "commit" : undefined;
}

export function beginsOrEnds({ control }: SqlPart): boolean {
  return control !== undefined && control !== "savepoint";
}

export function ownTransactionError({ sql }: SqlPart): Error {
  return new Error(
    `it issues its own ${sql.split(/\s/)[0]?.toUpperCase()}, but a revision commits together with its record. ` +
      "Leave that out, or write: export const transaction = false;",
  );
}
