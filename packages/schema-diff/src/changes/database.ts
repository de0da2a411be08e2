import { losesData } from "../hazard";
import { isWord, splitStatements, type Token } from "../sql/tokens";
import { sqlText } from "../typescript";
import type { Rules } from "./rules";

export type DatabaseChange =
  | { readonly kind: "createSchema"; readonly name: string }
  | { readonly kind: "dropSchema"; readonly name: string }
  | { readonly kind: "createExtension"; readonly name: string }
  | { readonly kind: "dropExtension"; readonly name: string }
  | { readonly kind: "execute"; readonly sql: string }
  | { readonly kind: "restore"; readonly sql: string };

export const databaseRules: Rules<DatabaseChange> = {
  createSchema: { call: ({ name }) => ["createSchema", name], invert: ({ name }) => [{ kind: "dropSchema", name }] },
  dropSchema: { call: ({ name }) => ["dropSchema", name], invert: ({ name }) => [{ kind: "createSchema", name }] },
  createExtension: {
    call: ({ name }) => ["createExtension", name],
    invert: ({ name }) => [{ kind: "dropExtension", name }],
  },
  dropExtension: {
    call: ({ name }) => ["dropExtension", name],
    invert: ({ name }) => [{ kind: "createExtension", name }],
  },
  // It follows the making of an object, whose inverse drops whatever was restored.
  restore: { call: ({ sql }) => ["restore", sqlText(sql)], invert: () => [] },
  execute: {
    call: ({ sql }) => ["execute", sqlText(sql)],
    invert() {
      throw new Error("raw SQL cannot be inverted");
    },
    hazards: ({ sql }) =>
      splitStatements(sql)
        .filter(({ tokens }) => dropsData(tokens))
        .map((statement) => losesData(undefined, statement.sql.replace(/\s+/g, " ").slice(0, 100))),
  },
};

function dropsData(tokens: readonly Token[]): boolean {
  const [verb, noun] = tokens;
  if (isWord(verb, "delete", "truncate")) return true;
  if (isWord(verb, "with")) return tokens.some((token) => isWord(token, "delete"));
  if (isWord(verb, "drop")) return isWord(noun, "table", "owned") || isWord(tokens.at(-1), "cascade");
  const harmless = ["constraint", "default", "not", "identity", "expression"];
  const dropsColumn = (token: Token, index: number): boolean =>
    isWord(token, "drop") && !isWord(tokens[index + 1], ...harmless);
  return isWord(verb, "alter") && isWord(noun, "table") && tokens.some(dropsColumn);
}
