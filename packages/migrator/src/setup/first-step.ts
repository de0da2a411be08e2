import { resolve } from "node:path";
import { keyName } from "@revgraph/core";
import type { DataSourceOptions } from "typeorm";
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
  const { globSync } = await import("tinyglobby");
  const matches = (patterns: string[]): boolean =>
    globSync(patterns, { cwd: sources.root, expandDirectories: false }).length > 0;
  const finds = (list: object | undefined): boolean =>
    Object.values(list ?? []).some((it) => typeof it !== "string") || matches(patternsOf(sources, list));
  const hasMigrations = finds(options?.migrations) || hasMigrationClasses(sources);

  const todo = (["entities", "migrations"] as const).flatMap((key) => {
    if (!options || finds(options[key]) || (key === "migrations" && !hasMigrations)) return [];
    const patterns = patternsOf(sources, options[key]);
    const widened = patterns.map((it) => it.replace(/\.js$/, ".{js,ts}"));
    if (patterns.length === 0)
      return key === "entities" && options.entities ? [] : `The data source lists no ${key}. Give it ${key}: [...].`;
    const remedy = matches(widened)
      ? `revgraph runs the sources, so make it end in .{js,ts}, as in ${widened.join(", ")}.`
      : "Correct it, or build first if it names compiled files.";
    return `The data source's ${key} pattern matches nothing: ${patterns.join(", ")}. ${remedy}`;
  });
  if (synchronizes) todo.push("Turn synchronize off in the application, so that only revgraph changes the schema.");
  if (hasMigrations) return { next: "revgraph import typeorm", todo };
  return synchronizes ? { next: "revgraph baseline", nextIfEmpty: AUTOGENERATE, todo } : { next: AUTOGENERATE, todo };
}
