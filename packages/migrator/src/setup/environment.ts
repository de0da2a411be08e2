import { join } from "node:path";
import type { Draft } from "./draft";
import { importOf } from "./names";
import { moduleCalls, type Application } from "./nest";
import { unknown, type Value, type Values } from "./values";

/** An option of `ConfigModule.forRoot`. */
export function configOption(values: Values, { paths }: Application, name: string): Value | undefined {
  const entry = moduleCalls(values.sources, paths, "ConfigModule", ["forRoot"])
    .flatMap(({ args }) => (args[0] ? values.entries(args[0]) : []))
    .findLast(({ key }) => key === name || key === undefined);
  return entry && (entry.key === name ? entry.value : unknown(entry.value));
}

/** The statements that read the same env files as the application. revgraph reads a plain .env by itself. */
export function envFileLines(draft: Draft, application: Application): string[] {
  const { values, rewriter } = draft;
  const isOn = (name: string): boolean => values.literal(configOption(values, application, name)) === true;
  const line = (path?: string): string => {
    const call = `${rewriter.imported({ specifier: "dotenv", name: "config" })}(${path ? `{ path: ${path} }` : ""})`;
    return isOn("expandVariables")
      ? `${rewriter.imported({ specifier: "dotenv-expand", name: "expand" })}(${call});`
      : `${call};`;
  };
  const named = isOn("ignoreEnvFile") ? undefined : configOption(values, application, "envFilePath");
  const files = [...dotenvPaths(values, application), ...(named ? [named] : [])].flatMap((it) => values.items(it));
  if (files.length === 0 && isOn("expandVariables")) return [line()];
  return files.flatMap((it) => draft.lines("the env file", it, line));
}

/** The files that dotenv is told to read at start-up, or beside the options. */
function dotenvPaths(values: Values, { sourceRoot, connections: [connection] }: Application): Value[] {
  const { sources } = values;
  const paths = [
    sources.at(join(sourceRoot, "main")),
    connection?.path,
    connection && values.follow(connection.options).file.path,
  ];
  return sources.mentioning(["dotenv"], [...new Set(paths.flatMap((it) => it ?? []))]).flatMap((file) =>
    file.nodes
      .filter((node) => node.type === "CallExpression")
      .sort((a, b) => a.start - b.start)
      .flatMap(({ callee, arguments: [node] }) => {
        const origin = importOf(file, callee.type === "MemberExpression" ? callee.object : callee);
        return (origin?.specifier === "dotenv" && node && values.member({ file, node }, "path")) || [];
      }),
  );
}
