import type { Change } from "../change";
import { nameKey, objectName } from "../names";
import type { ColumnType } from "../schema";
import { readLiteral } from "../sql/literal";
import { isName, isSymbol, isWord, tokenize, type Token } from "../sql/tokens";
import { isRoutine, isView, type ObjectRef, type Use } from "./object";

// These only put steps in order, so a use too many does no harm.

export const keyOf = (use: Use): string => `${use.isRoutine ? "()" : ""}${nameKey(use)}`;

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

/** Every name in a routine, also within its body and the strings of that. */
export function wordsIn(sql: string): Set<string> {
  const inside = ({ value }: Token): string =>
    value.startsWith("$")
      ? value.slice(value.indexOf("$", 1) + 1, -value.indexOf("$", 1) - 1)
      : (readLiteral(value)?.text ?? "");
  return new Set(
    tokenize(sql).flatMap((token) =>
      isName(token) ? token.value : token.type === "string" ? [...wordsIn(inside(token))] : [],
    ),
  );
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
