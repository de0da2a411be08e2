import { RevgraphError, type Revision, type RevisionGraph } from "@revgraph/core";
import type { Surroundings } from "@revgraph/database";
import type { Context } from "../context";
import { Scratch } from "../proof/scratch";
import type { Args } from "../run/call-revision";
import type { RevisionFailure } from "../run/revision-failure";
import { takeImprint, type Imprint, type Unsteady } from "./imprint";
import { unsteadyIn } from "./unsteady";

/** What a squash's originals do to an empty database. */
export interface Replay {
  readonly imprint: Imprint;
  readonly version: string;
  readonly argReaders: readonly string[];
  /** The extensions that an administrator is expected to have made. */
  readonly preinstalled: readonly string[];
  readonly before: Surroundings;
  readonly after: Surroundings;
}

/** Runs originals and their squash, each on a scratch database of its own: one that is only emptied keeps traces. */
export class Replayer {
  constructor(
    private readonly context: Context,
    private readonly graph: RevisionGraph,
    /** In order. */
    private readonly originals: readonly string[],
    private readonly args: Args,
    readonly conventions: readonly string[] = [],
  ) {}

  replay(context = this.context): Promise<Replay> {
    const readers = new Set<string>();
    let running: Scratch | undefined;
    const noted = <T>(result: T): T => {
      if (running?.current) readers.add(running.current.id);
      return result;
    };
    const args = new Proxy(this.args, {
      get: (target, key) => noted(Reflect.get(target, key)),
      has: (target, key) => noted(Reflect.has(target, key)),
      ownKeys: (target) => noted(Reflect.ownKeys(target)),
      getOwnPropertyDescriptor: (target, key) => noted(Reflect.getOwnPropertyDescriptor(target, key)),
    });
    return Scratch.use(context, this.graph, args, async (scratch) => {
      running = scratch;
      scratch.conventions = this.conventions;
      await scratch.reach([]);
      const before = await scratch.database.catalog.surroundings();
      await scratch.reach(this.originals);
      context.project.working("reading the scratch database");
      const { database, preinstalled = [] } = scratch;
      const [imprint, after] = [await takeImprint(database), await database.catalog.surroundings()];
      return { imprint, version: database.version, argReaders: [...readers], preinstalled, before, after };
    });
  }

  trySquash(squash: Revision): Promise<Imprint | RevisionFailure> {
    return Scratch.use(this.context.silent(), this.graph, this.args, async (scratch) => {
      scratch.conventions = this.conventions;
      return (await scratch.tryAlone(squash)) ?? takeImprint(scratch.database);
    });
  }

  /** Silent, and undefined if the history does not run. */
  async tryReplay(): Promise<Replay | undefined> {
    try {
      return await this.replay(this.context.silent());
    } catch (error) {
      if (error instanceof RevgraphError && error.code === "scratch") return undefined;
      throw error;
    }
  }

  async findUnsteady({ imprint, after }: Replay): Promise<Unsteady> {
    const again = await this.tryReplay();
    if (!again)
      this.context.warn(
        "The history does not run a second time on the scratch server, so random values could not be told from fixed ones. " +
          "It may make a role without asking whether that exists.",
      );
    return unsteadyIn(imprint, again?.imprint ?? imprint, after.role);
  }
}
