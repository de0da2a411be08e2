import type { RevisionHeader } from "../revision";

const MAX_SLUG = 48;

export interface RevisionBody {
  readonly imports?: readonly string[];
  /** Code between the header and the functions. */
  readonly preamble?: string;
  readonly upgrade: readonly string[];
  /** Absent for a revision that cannot be undone. */
  readonly downgrade?: readonly string[];
}

/** The text of a new revision file. */
export function revisionSource(header: Omit<RevisionHeader, "reversible">, body: RevisionBody): string {
  const literal = (value: unknown): string =>
    Array.isArray(value) ? `[${value.map(literal).join(", ")}]` : JSON.stringify(value);
  const unlessEmpty = (list: readonly string[] = []): unknown => (list.length > 0 ? list : undefined);
  const constants = {
    revision: header.id,
    downRevision: header.parents.length > 1 ? header.parents : (header.parents[0] ?? null),
    branchLabels: unlessEmpty(header.labels),
    dependsOn: unlessEmpty(header.dependsOn),
    message: header.message || undefined,
    createdAt: header.createdAt,
    transaction: header.transaction || header.online ? undefined : false,
    online: header.online,
    typeormMigration: header.typeormMigration,
    typeormTable: header.typeormTable,
    declaredObjects: unlessEmpty(header.declaredObjects),
    undeclaredObjects: unlessEmpty(header.undeclaredObjects),
    unmappedSchemas: unlessEmpty(header.unmappedSchemas),
  };
  // These can be hundreds of lines, so they come last.
  const lists = {
    replaces: unlessEmpty(header.replaces),
    replacedSquashes: unlessEmpty(header.replacedSquashes),
    replacedChecksum: header.replacedChecksum,
    replayedWith: unlessEmpty(header.replayedWith),
    typeormMigrations: unlessEmpty(header.typeormMigrations),
  };
  const exporting = (values: object): string =>
    Object.entries(values)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `export const ${name} = ${literal(value)};`)
      .join("\n");
  // A merge has nothing to do, nor has a revision that only declares or replaces, and linters object to an unused parameter.
  const declares = (constants.declaredObjects ?? constants.undeclaredObjects ?? lists.replaces) !== undefined;
  const isIdle = header.parents.length > 1 || (declares && body.upgrade.length === 0);
  const step = (name: string, lines: readonly string[]): string =>
    `export async function ${name}(${isIdle ? "" : "op: Operations"}): Promise<void> {` +
    (lines.length > 0 ? `\n${lines.map((line) => `  ${line}\n`).join("")}}` : "}");
  const sections = [
    isIdle ? "" : ['import type { Operations } from "revgraph";', ...(body.imports ?? [])].join("\n"),
    exporting(constants),
    body.preamble,
    step("upgrade", body.upgrade),
    body.downgrade && step("downgrade", body.downgrade),
    exporting(lists),
  ];
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}

/** The date comes first so that a folder listing reads roughly in order. */
export function revisionFileName({
  id,
  message,
  createdAt,
}: Pick<RevisionHeader, "id" | "message" | "createdAt">): string {
  const words =
    message
      .normalize("NFC")
      .toLowerCase()
      .match(/[\p{L}\p{N}]+/gu) ?? [];
  const slug = [...words.join("-")].slice(0, MAX_SLUG).join("").replace(/-$/, "");
  const day = createdAt?.slice(0, 10).replaceAll("-", "");
  // "-e2e-spec.ts" would mark the file as a test.
  return `${[day, id.slice(0, 40), slug.replace(/e2e-spec$/, "e2e_spec")].filter(Boolean).join("-")}.ts`;
}
