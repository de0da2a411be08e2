import { resolve } from "node:path";
import { keyName } from "@revgraph/core";
import type { DataSourceOptions } from "typeorm";
import { filesMatching } from "../project/patterns";
import type { Sources } from "./sources";

const AUTOGENERATE = 'revgraph revision --autogenerate -m "first tables"';

/** The patterns in one of a data source's lists, from the project's root. */
export function patternsOf(sources: Sources, list: object | undefined): string[] {
  return Object.values(list ?? []).flatMap((it) =>
    typeof it === "string" ? sources.short(resolve(sources.root, it)) : [],
  );
}

/** Whether any file has a class with the name and the method of a TypeORM migration. */
function hasMigrationClasses(sources: Sources): boolean {
  return sources.paths.some((path) =>
    sources
      .mentioning(["queryRunner", "QueryRunner", "MigrationInterface"], [path])[0]
      ?.nodes.some(
        (node) =>
          (node.type === "ClassDeclaration" || node.type === "ClassExpression") &&
          /\d{13}$/.test(node.id?.name ?? "") &&
          node.body.body.some((it) => it.type === "MethodDefinition" && keyName(it.key) === "up"),
      ),
  );
}

/**
 * The command that starts the history, and what would make it fail.
 * @param options absent if the data source does not load yet
 * @param synchronizes the application has TypeORM make its tables
 */
export async function firstStep(
  sources: Sources,
  options: DataSourceOptions | undefined,
  synchronizes: boolean,
): Promise<{ next: string; nextIfEmpty?: string; todo: string[] }> {
  const finds = async (list: object | undefined): Promise<boolean> =>
    Object.values(list ?? []).some((it) => typeof it !== "string") ||
    (await filesMatching(sources.root, patternsOf(sources, list))).length > 0;
  const found = { entities: await finds(options?.entities), migrations: await finds(options?.migrations) };
  const hasMigrations = found.migrations || hasMigrationClasses(sources);

  const todo = (["entities", "migrations"] as const).flatMap((key) => {
    if (!options || found[key] || (key === "migrations" && !hasMigrations)) return [];
    const patterns = patternsOf(sources, options[key]);
    if (patterns.length === 0)
      return key === "entities" && options.entities ? [] : `The data source lists no ${key}. Give it ${key}: [...].`;
    return `The data source's ${key} pattern matches nothing: ${patterns.join(", ")}. Correct it, or build first if it names compiled files.`;
  });
  if (synchronizes)
    todo.push("Make sure that synchronize is off in the application, so that only revgraph changes the schema.");
  if (hasMigrations) return { next: "revgraph import typeorm", todo };
  return synchronizes ? { next: "revgraph baseline", nextIfEmpty: AUTOGENERATE, todo } : { next: AUTOGENERATE, todo };
}
