import type { Change } from "../change";
import { nameKey, objectName } from "../names";
import type { ColumnType, ObjectName } from "../schema";
import { readLiteral, stringIn } from "../sql/literal";
import { isName, isSymbol, isWord, tokenize } from "../sql/tokens";
import { isRoutine, isView, type ObjectRef, type Use } from "./object";

// What these find is a little more than the server would. That only moves a step, or spares a body its check.

export const keyOf = (use: Use): string => `${use.isRoutine ? "()" : ""}${nameKey(use)}`;

/** The name in a routine's key. */
export const routineIn = (key: string): string | undefined => (key.startsWith("()") ? key.split("\0")[1] : undefined);

/** What a foreign key uses of the table that it refers to. */
export const uniqueKeyOf = (table: ObjectName): string => `unique ${nameKey(table)}`;

/** How other SQL would name the object. Nothing for a trigger and the like. */
export function asUse(ref: ObjectRef<string>): Use | undefined {
  const isRelation = isView(ref) || ["table", "sequence", "domain", "type", "enum"].includes(ref.kind);
  return isRelation || isRoutine(ref) ? { schema: ref.schema, name: ref.name, isRoutine: isRoutine(ref) } : undefined;
}

/** The name that a constant such as `'billing."Numbers"'` holds. */
export function nameInText(text: string): Use[] {
  const names = tokenize(text).filter(isName);
  const name = names.at(-1)?.value;
  return name === undefined ? [] : [{ schema: names.at(-2)?.value, name }];
}

/** Every name in the strings of a routine's statement: in its body, and in the strings of that. */
export function wordsIn(sql: string): Set<string> {
  const within = (text: string, isBody: boolean): string[] =>
    tokenize(text).flatMap((token) =>
      token.type === "string" ? within(stringIn(token.value), true) : isBody && isName(token) ? token.value : [],
    );
  return new Set(within(sql, false));
}

/** @param takesEveryName whether a bare name may be a relation, and not only a column */
function usesInSql(sql: string, takesEveryName: boolean): Use[] {
  const tokens = tokenize(sql);
  return tokens.flatMap((token, index): Use[] => {
    if (token.type === "string") return nameInText(readLiteral(token.value)?.text ?? "");
    if (!isName(token)) return [];
    const schema = isSymbol(tokens[index - 1], ".") ? tokens[index - 2]?.value : undefined;
    const before = tokens[index - (schema === undefined ? 1 : 3)];
    const isRoutine = isSymbol(tokens[index + 1], "(");
    const isType = isSymbol(before, "::") || isWord(before, "as");
    return isRoutine || isType || takesEveryName ? [{ schema, name: token.value, isRoutine }] : [];
  });
}

const EXPRESSIONS = ["default", "generated", "using", "expression", "where", "definition", "partitionBy"];

/** What the expressions, types and queries of a step, or of a part of one, call on. */
export function usesOf(subject: Change | object, defaultSchema: string): string[] {
  const uses: Use[] = [];
  JSON.stringify(subject, (key, value: unknown) => {
    if (["was", "hazards", "rows", "set", "attached", "looseKeys", "object"].includes(key)) return undefined;
    if (key === "type" && typeof value === "object") uses.push((value as Exclude<ColumnType, string>).enum);
    if (typeof value !== "string") return typeof value === "bigint" ? undefined : value;
    const takesEveryName = ["type", "query", "sql"].includes(key);
    if (takesEveryName || EXPRESSIONS.includes(key)) uses.push(...usesInSql(value, takesEveryName));
    return value;
  });
  return uses.map((use) => keyOf({ ...objectName(use.schema, use.name, defaultSchema), isRoutine: use.isRoutine }));
}
