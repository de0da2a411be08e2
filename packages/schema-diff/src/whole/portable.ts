import type { Change } from "../change";
import { quoteLiteral } from "../sql/literal";
import { isName, isSymbol, isWord, splitStatements, tokenize, type Token } from "../sql/tokens";

/**
 * Makes rights and policies that were read from a scratch database hold on others: its role becomes whoever runs the
 * revision, and MAINTAIN is granted only from PostgreSQL 17 on.
 */
export function portable(change: Change, role: string): Change {
  if (change.kind === "createObject" && change.object.ref.kind === "policy")
    return { ...change, object: { ...change.object, sql: forCurrentUser(change.object.sql, role) } };
  if (change.kind !== "restore") return change;
  const statements = splitStatements(change.sql);
  if (!statements.every(({ tokens }) => isAboutRights(tokens))) return change;
  const sql = statements.flatMap((it) => withMaintainApart(forCurrentUser(it.sql, role))).join("; ");
  return { ...change, sql };
}

function isAboutRights([verb, noun]: readonly Token[]): boolean {
  return isWord(verb, "grant", "revoke") || (isWord(verb, "alter") && isWord(noun, "default"));
}

function forCurrentUser(sql: string, role: string): string {
  const tokens = tokenize(sql);
  const named: Token[] = [];
  let at = tokens.findIndex((token) => isWord(token, "to", "from"));
  do named.push(...tokens.slice(at + 1, at + 2));
  while (isSymbol(tokens[(at += 2)], ","));
  return named
    .filter((token) => isName(token) && token.value === role)
    .reduceRight((text, { start, end }) => `${text.slice(0, start)}CURRENT_USER${text.slice(end)}`, sql);
}

function withMaintainApart(sql: string): string[] {
  const tokens = tokenize(sql);
  const [grant, on] = ["grant", "on"].map((word) => tokens.find((token) => isWord(token, word)));
  const rights = grant && on && grant.end < on.start ? sql.slice(grant.end, on.start).trim().split(", ") : [];
  if (!grant || !on || !rights.includes("MAINTAIN")) return [sql];
  const granting = (list: readonly string[]): string =>
    `${sql.slice(0, grant.end)} ${list.join(", ")} ${sql.slice(on.start)}`;
  const others = rights.filter((it) => it !== "MAINTAIN");
  const newer = `BEGIN IF current_setting($$server_version_num$$)::int >= 170000 THEN ${granting(["MAINTAIN"])}; END IF; END`;
  return [...(others.length > 0 ? [granting(others)] : []), `DO ${quoteLiteral(newer)}`];
}

/** Stops a revision unless the schema is, or is not, the default one. */
export function requireDefaultSchema(schema: string, isDefault: boolean): Change {
  const name = quoteLiteral(schema);
  const problem = `this revision was made for a database whose default schema is ${isDefault ? "" : "not yet "}%`;
  const hint = isDefault
    ? "Make that schema the first on the search path."
    : "Put another schema first on the search path, or drop this one if it is empty.";
  const body = `BEGIN IF current_schema() ${isDefault ? "<>" : "="} ${name} THEN RAISE '${problem}', ${name} USING HINT = '${hint}'; END IF; END`;
  return { kind: "execute", sql: `DO ${body.includes("$") ? quoteLiteral(body) : `$$ ${body} $$`}` };
}
