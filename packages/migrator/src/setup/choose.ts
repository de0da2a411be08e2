import { RevgraphError } from "@revgraph/core";
import type { DataSourceOptions } from "typeorm";
import type { Context } from "../context";
import { indent } from "../errors";
import { Project } from "../project/project";
import type { Candidate } from "./candidates";
import type { SourceFile, Sources } from "./sources";
import { adviceOnType, adviceOnVariables } from "./variables";

interface Choice {
  readonly candidate: Candidate;
  readonly options: DataSourceOptions;
}

/** The first candidate that loads. Undefined if the project has no data source, so that one has to be written. */
export async function chooseDataSource(
  context: Context,
  sources: Sources,
  candidates: readonly Candidate[],
): Promise<Choice | undefined> {
  const passedOver = new Map<string, string[]>();
  const failed: SourceFile[] = [];
  let choice: Choice | undefined;
  for (const candidate of candidates) {
    const { file, dataSource, objection } = candidate;
    const passOver = (reason: string): unknown =>
      passedOver.set(reason, [...(passedOver.get(reason) ?? []), sources.short(dataSource)]);
    if (!objection && !choice) context.project.working(`trying ${sources.short(dataSource)}`);
    const loaded = objection || choice ? undefined : await load(dataSource);
    if (choice && objection) continue;
    if (!loaded) passOver(objection ?? "not tried. If this is the right one, correct dataSource in the settings");
    else if (loaded instanceof RevgraphError) {
      const onType = adviceOnType(sources, file);
      // The error's own remedy would mislead where the cause is the type.
      passOver(onType ? loaded.message.replace(/\n.*/s, "") : loaded.message.replaceAll("\n", "\n  "));
      failed.push(file);
    } else choice = { candidate, options: loaded };
  }
  const reasons = [...passedOver].map(([reason, names]) => indent(`${names.join(", ")}: ${reason}`));
  const advice = new Set(failed.flatMap((file) => [adviceOnType(sources, file), adviceOnVariables(sources, file)]));
  const list = [...reasons, ...advice].filter(Boolean).join("\n");
  if (!choice && failed.length > 0) {
    throw new RevgraphError(
      "data-source",
      `no data source for PostgreSQL loads, so nothing was written\n${list}\nThen run \`npx revgraph init\` again, or name another file with -d.`,
    );
  }
  if (passedOver.size > 0) context.warn(`Passed over:\n${list}`);
  return choice;
}

/** The options, or why there are none. */
export async function load(dataSource: string): Promise<DataSourceOptions | RevgraphError> {
  try {
    return await (await Project.open(undefined, { dataSource })).application.options();
  } catch (error) {
    if (error instanceof RevgraphError) return error;
    throw error;
  }
}
