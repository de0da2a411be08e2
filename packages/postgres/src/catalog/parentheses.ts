export function withoutOuterParentheses(sql: string): string {
  const code = sql.replace(/'[^']*'|"[^"]*"/g, "x");
  let depth = 0;
  const closesAt = [...code].findIndex(
    (character) => (depth += character === "(" ? 1 : character === ")" ? -1 : 0) === 0,
  );
  return code.startsWith("(") && closesAt === code.length - 1 ? sql.slice(1, -1) : sql;
}
