import { indentedList, type RevisionGraph } from "@revgraph/core";
import type { Database } from "@revgraph/database";
import {
  DeclaredObjects,
  isDeclarable,
  isSettled,
  labelOf,
  requirePossible,
  subtractObjectDrift,
  type EntitySchema,
  type KnownDifference,
  type Matching,
  type ObjectComparison,
  type ObjectPair,
  type Question,
  type Schema,
  type StoredObject,
  type Verdict,
} from "@revgraph/schema-diff";
import { backend } from "../backend";
import type { Context } from "../context";
import { Scratch } from "../proof/scratch";
import { objectFiles } from "./files";
import { recordedObjects, type DeclarationChanges } from "./recorded";

/** Compares the `objects` files with a database, around the comparison of the entities. */
export class ObjectComparer {
  private constructor(
    private readonly context: Context,
    private readonly graph: RevisionGraph,
    private readonly database: Database,
    private readonly recorded: ReadonlySet<string>,
    readonly objects: DeclaredObjects,
  ) {}

  static async open(
    context: Context,
    graph: RevisionGraph,
    database: Database,
    sides: { stored: readonly StoredObject[]; current: Schema; entities: EntitySchema; defaultSchema: string },
  ): Promise<ObjectComparer> {
    const files = await objectFiles(context.project.settings.objects, (message) => context.warn(message));
    const declarations = await backend.readDeclarations(files, sides.defaultSchema);
    const recorded = recordedObjects(graph);
    const objects = new DeclaredObjects(declarations, sides.stored, recorded, sides.entities, sides.current);
    return new ObjectComparer(context, graph, database, recorded, objects);
  }

  async compare(
    matching: Matching,
    isKnown: (line: string) => boolean,
  ): Promise<{
    comparison: ObjectComparison;
    isAllThere: boolean;
    known: KnownDifference[];
    header: DeclarationChanges;
  }> {
    const { stored, declarations } = this.objects;
    const all = await this.judged(this.objects.pair(matching));
    requirePossible(all, this.objects.entities, matching);
    const { pairs, known } = subtractObjectDrift(all, isKnown);
    for (const { declared, verdict } of pairs)
      if (declared && !verdict?.isSame) await backend.requireSoundBody(declared);
    const going = new Set(pairs.flatMap((pair) => (pair.declared ? [] : pair.stored?.id)));
    const extras = await this.database.catalog.objectExtras(
      [...stored.values()].filter(({ id, partOf }) => going.has(id) || going.has(partOf)),
    );
    const installs = pairs.some((it) => it.declared?.ref.kind === "extension" && !it.stored);
    const requires = installs ? await this.database.catalog.extensionNeeds() : new Map();
    const wanted = [
      ...declarations.filter(({ ref }) => ref.kind === "schema"),
      ...pairs.flatMap((it) => it.declared ?? []),
    ];
    const schemas = [
      ...new Set(wanted.flatMap(({ ref, on, within }) => within ?? (on ? undefined : ref.schema) ?? [])),
    ];
    // What is lived with stays in the record as it is.
    const counted = new Set(pairs);
    const labelsOf = (list: readonly ObjectPair[], side: "declared" | "stored"): string[] =>
      list.flatMap(({ [side]: it }) => (it && isDeclarable(it.ref) ? labelOf(it.ref) : []));
    const staying = new Set([
      ...labelsOf(all, "declared"),
      ...labelsOf(
        all.filter((it) => !counted.has(it)),
        "stored",
      ),
    ]);
    const header = {
      declaredObjects: labelsOf(pairs, "declared")
        .filter((label) => !this.recorded.has(label))
        .sort(),
      undeclaredObjects: [...this.recorded].filter((label) => !staying.has(label)).sort(),
    };
    const isAllThere = pairs.every(isSettled) && schemas.every((name) => matching.scope.current.schemas.includes(name));
    return { comparison: { pairs, stored, extras, schemas, requires }, isAllThere, known, header };
  }

  private async judged(pairs: readonly ObjectPair[]): Promise<ObjectPair[]> {
    const questions = pairs.filter(
      (pair): pair is Question => pair.declared !== undefined && pair.stored !== undefined,
    );
    const verdicts = new Map<ObjectPair, Verdict | undefined>();
    const ask = async ({ catalog }: Database): Promise<void> => {
      const open = questions.filter((it) => !verdicts.get(it));
      (await catalog.judge(open)).forEach((verdict, place) => verdicts.set(open[place] as Question, verdict));
    };
    const unanswered = (): StoredObject[] => questions.filter((it) => !verdicts.get(it)).map(({ stored }) => stored);
    await ask(this.database);
    if (unanswered().length > 0) await this.onCopy(unanswered(), ask);
    if (unanswered().length > 0)
      this.context.warn(
        "These could not be compared, so they count as changed. Compare as their owner, on a connection that may write, or give --scratch-url:\n" +
          indentedList(unanswered(), ({ ref }) => labelOf(ref)),
      );
    return pairs.map((pair) => ({ ...pair, verdict: verdicts.get(pair) }));
  }

  /** Where the connection may make nothing, as on a standby, a scratch database gets the objects and what they need. */
  private async onCopy(objects: readonly StoredObject[], work: (database: Database) => Promise<void>): Promise<void> {
    const whole = await this.database.catalog.whole();
    return Scratch.use(this.context, this.graph, {}, async (scratch) => {
      await scratch.copy(whole, objects);
      await work(scratch.database);
    });
  }
}
