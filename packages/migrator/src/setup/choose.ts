import { RevgraphError } from "@revgraph/core";
import type { DataSourceOptions } from "typeorm";
import type { Context } from "../context";
import { indent } from "../errors";
import { OtherDatabaseError } from "../project/application";
import { Project } from "../project/project";
import type { Candidate } from "./candidates";
import type { Sources } from "./sources";
import { adviceOnVariables } from "./variables";

interface Choice {
  readonly candidate: Candidate;
  readonly options: DataSourceOptions;
}

/**
 * The first candidate that loads. Undefined if the project has no data source, so that one has to be written.
 * @param hasNestOptions TypeOrmModule is set up somewhere, from which a data source can be written
 */
export async function chooseDataSource(
  context: Context,
  sources: Sources,
  candidates: readonly Candidate[],
  hasNestOptions: boolean,
): Promise<Choice | undefined> {
  const passedOver: string[] = [];
  let hasFailed = false;
  let choice: Choice | undefined;
  for (const candidate of candidates) {
    const { file, dataSource, objection, isOnlyOptions } = candidate;
    const passOver = (reason: string): number => passedOver.push(`${sources.short(dataSource)}: ${reason}`);
    const isForNest = hasNestOptions && isOnlyOptions;
    if (objection) passOver(objection);
    else if (choice)
      passOver(`not tried, since the evidence for ${sources.short(choice.candidate.dataSource)} is better`);
    else {
      const loaded = await load(dataSource);
      if (loaded instanceof RevgraphError) {
        const advice = adviceOnVariables(sources, file, loaded instanceof OtherDatabaseError);
        passOver([loaded.message, advice].filter(Boolean).join("\n").replaceAll("\n", "\n  "));
        hasFailed ||= !isForNest;
      } else if (isForNest && (!loaded.entities || "autoLoadEntities" in loaded))
        passOver("it leaves the entities to Nest");
      else choice = { candidate, options: loaded };
    }
  }
  const list = indent(passedOver.join("\n"));
  if (!choice && hasFailed) {
    throw new RevgraphError(
      "data-source",
      `no data source for PostgreSQL loads, so nothing was written\n${list}\nThen run \`npx revgraph init\` again, or name another file with -d.`,
    );
  }
  if (passedOver.length > 0) context.warn(`Passed over:\n${list}`);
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
