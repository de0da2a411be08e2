import { DatabaseError, type Origin, type Shape, type Watch, type Watcher } from "@revgraph/database";
import { givenValues } from "../changes/row";
import { selectJson, type Query, type Queryable, type Result } from "../connection/connection";
import type { Link } from "../session/link";
import type { ObservedSession, Observer } from "../session/observer";
import { beginsOrEnds, classify, type SqlPart } from "../sql/classify";
import { printable } from "../sql/passwords";
import { syntaxTree } from "../sql/syntax-tree";
import { comparisonsIn } from "./comparisons";
import { DeployedTables } from "./deployed-tables";
import { judge } from "./judge";
import { loggingFor, startLogging } from "./logging";
import { look, type Look } from "./look";
import type { Observation } from "./observation";
import { overwritesIn } from "./overwrites";
import { withPlans } from "./plan-log";
import { shapesOf } from "./shapes";

const SHOWN_LENGTH = 100;

/** Looks at the server before and after each statement that a revision sends, and reports what lies between. */
export class StatementWatch<Call extends Origin> implements Watch, Observer {
  private readonly deployed: DeployedTables;
  /** For each table whose writers wait for the open transaction, the call that locked it. */
  private lockers = new Map<string, Call | undefined>();
  /** The last call that sent LOCK or the like, after which nobody looked. */
  private unwatched?: Call;
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly link: Link,
    private readonly watcher: Watcher<Call>,
  ) {
    this.deployed = new DeployedTables((table) => watcher.ignores(table));
  }

  static async start<Call extends Origin>(link: Link, watcher: Watcher<Call>): Promise<Watch> {
    if (!(await selectJson<boolean>(link, "SELECT to_json(current_setting('track_counts')::boolean)")))
      throw new DatabaseError(
        "unsupported",
        "the scratch server counts no scans, since track_counts is off\nTurn that on, or leave out --scratch-url.",
      );
    const watch = new StatementWatch(link, watcher);
    await watch.resume(new Map());
    return watch;
  }

  async aside(work: () => Promise<void>): Promise<void> {
    this.link.observer = undefined;
    const before = await this.look(this.link, true);
    await work();
    await this.resume(before);
  }

  shapes(database: Queryable = this.link): Promise<Shape[]> {
    return shapesOf(database, this.watcher.described, this.link.server.schema ?? undefined);
  }

  send(session: ObservedSession, query: Query, takesNoSnapshot: boolean): Promise<Result[]> {
    const call = this.watcher.currentCall();
    const parts = classify(query.sql);
    if (parts.length === 0 || parts.some(beginsOrEnds)) return this.inTurn(() => session.send(query, takesNoSnapshot));
    // One by one, since a scan before a lock is harmless. The server reads the strings of one text alike, and refuses
    // one that has both parameters and several statements.
    const isWhole = parts.length === 1 || query.params?.length || parts.some(({ setsEscapes }) => setsEscapes);
    return this.inTurn(async () => {
      if (isWhole) return this.sendPart(session, query, parts, call);
      const results: Result[] = [];
      for (const part of parts)
        results.push(...(await this.sendPart(session, { ...query, sql: part.sql }, [part], call)));
      return results;
    });
  }

  async beforeBare(session: ObservedSession, query: Query): Promise<() => Promise<void>> {
    const call = this.watcher.currentCall();
    const tree = await syntaxTree(query.sql);
    const before = await this.look(session, true);
    return async () => {
      if (tree.DoStmt ?? tree.CallStmt) this.watcher.onUnseen(call, "commits by itself");
      const after = await this.look(session, true);
      await this.report(session, query, call, {
        tree,
        before,
        after,
        plans: [],
        comparisons: {},
        overwrites: [],
        isBare: true,
      });
    };
  }

  private async sendPart(session: ObservedSession, query: Query, parts: SqlPart[], call: Call): Promise<Result[]> {
    // No query may come before SET TRANSACTION, nor before the ROLLBACK TO that revives a failed transaction.
    if (parts.every(({ control, takesNoSnapshot }) => control ?? takesNoSnapshot)) {
      this.unwatched = call;
      return session.send(query, true);
    }
    const tree = await syntaxTree(query.sql);
    // Only a row makes an update read its values, and reading a new enum value makes the run rebuild the enum.
    if (tree.UpdateStmt && call.change?.kind === "updateRows")
      await session.send({ sql: givenValues(call.change.table, call.change.set), shown: query.shown ?? query.sql });
    const before = await this.look(session, false);
    this.noteLocks(before, this.unwatched);
    this.unwatched = undefined;
    const logging = await loggingFor(session, query, tree);
    const stopLogging = logging && (await startLogging(session, logging));
    const { results, plans } = await withPlans(
      await this.link.connection(),
      logging !== undefined && "debug_print_parse" in logging,
      () => session.send(query),
    );
    await stopLogging?.();
    const after = await this.look(session, false);
    this.noteLocks(after, call);
    const comparisons = await comparisonsIn(session, plans);
    const overwrites = await overwritesIn(tree, call.change);
    await this.report(session, query, call, { tree, before, after, plans, comparisons, overwrites, isBare: false });
    return results;
  }

  private async report(session: Queryable, { sql }: Query, call: Call, seen: Observation): Promise<void> {
    const { watcher, deployed } = this;
    const { verdicts, isUnseen } = judge(seen, deployed, call.change, watcher.currentHeader());
    if (isUnseen) watcher.onUnseen(call, "writes to a table with no plan that shows the rows");
    for (const { table, blamesLock, ...verdict } of verdicts) {
      const locker = blamesLock ? this.lockers.get(table.id) : undefined;
      watcher.onFinding({
        ...verdict,
        table: table.name,
        deployedAs: deployed.originalName(table.id) ?? table.name,
        statement: call.isSql ? printable(sql, SHOWN_LENGTH) : undefined,
        call,
        lockedBy: locker === call ? undefined : locker,
      });
    }
    const { InsertStmt, UpdateStmt, DeleteStmt, SelectStmt } = seen.tree;
    // The user's SELECT may call a function that alters a table.
    const keepsShapes = InsertStmt ?? UpdateStmt ?? DeleteStmt ?? (call.isSql ? undefined : SelectStmt);
    if (watcher.described.length > 0 && !keepsShapes) watcher.onShapes(await this.shapes(session), call);
  }

  private noteLocks(tables: Look, call: Call | undefined): void {
    const blocked = [...tables.values()].filter(({ isBlocked }) => isBlocked);
    this.lockers = new Map(blocked.map(({ id }) => [id, this.lockers.get(id) ?? call]));
  }

  private async resume(before: Look): Promise<void> {
    this.deployed.adopt(before, await this.look(this.link, true));
    this.link.observer = this.deployed.isEmpty ? undefined : this;
  }

  private look(database: Queryable, isThorough: boolean): Promise<Look> {
    return look(database, this.link.server.schema ?? undefined, isThorough);
  }

  /** A statement that another call sent in between would be taken for this one's work. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work, work);
    this.turn = result;
    return result;
  }
}
