import { databaseErrorIn, type Host, type Site } from "@revgraph/database";
import { backend } from "../backend";
import { withoutSecrets } from "../errors";
import type { Home } from "./tenants";

/** One connection, and the host of whoever is using it. */
class Line implements Host {
  readonly secrets = new Set<string>();
  user?: Host;
  site?: Site;

  constructor(
    readonly home: Home,
    readonly signal: AbortSignal | undefined,
  ) {}

  readonly note: Host["note"] = (message) => this.user?.note(message);
  readonly warn: Host["warn"] = (message) => this.user?.warn(message);
  readonly progress: Host["progress"] = (task, progress) => this.user?.progress?.(task, progress);
  readonly beforeWaiting: Host["beforeWaiting"] = () => this.user?.beforeWaiting?.();
}

/** Keeps connections from one tenant to the next. A server never has more than were in use there at one time. */
export class Connections {
  /** The longest idle comes first. */
  private readonly idle: Line[] = [];
  private readonly busy = new Map<Line, Promise<void>>();
  /** By home, or by server if none answered. Each later try could take as long as the first. */
  private readonly failures = new Map<Home | string, unknown>();

  constructor(
    private readonly mostIdle: number,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async use<T>(home: Home, user: Host, work: (site: Site) => Promise<T>): Promise<T> {
    for (;;) {
      const line = this.takeIdle((it) => it.home === home) ?? new Line(home, this.signal);
      line.user = user;
      try {
        line.site ??= await this.open(line);
      } catch (error) {
        if (this.idle.some((it) => it.home === home)) continue;
        // The server or the role may only be short of connections, and those that are open will do.
        const others = [...this.busy].flatMap(([it, freed]) => (it.home === home ? freed : []));
        if (others.length === 0) throw this.remember(line, error);
        await Promise.race(others);
        continue;
      } finally {
        for (const secret of line.secrets) user.secrets.add(secret);
      }
      return this.lend(line, line.site, work);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.idle.splice(0).map(({ site }) => site?.close()));
  }

  private async lend<T>(line: Line, site: Site, work: (site: Site) => Promise<T>): Promise<T> {
    let free = (): void => {};
    let isSound = true;
    this.busy.set(line, new Promise((resolve) => (free = resolve)));
    try {
      return await work(site);
    } catch (error) {
      isSound = databaseErrorIn(error)?.code !== "connection";
      throw error;
    } finally {
      line.user = undefined;
      this.busy.delete(line);
      if (isSound) this.idle.push(line);
      free();
      await (isSound ? this.idle.length > this.mostIdle && this.idle.shift()?.site?.close() : site.close());
    }
  }

  private async open(line: Line): Promise<Site> {
    const { home } = line;
    const failure = this.failures.get(home) ?? this.failures.get(home.server);
    if (failure) throw failure;
    await this.takeIdle((it) => it.home.server === home.server)?.site?.close();
    return backend.openSite(home.target, line);
  }

  private remember({ home, secrets }: Line, error: unknown): unknown {
    const failure = withoutSecrets(error, secrets);
    this.failures.set(databaseErrorIn(error)?.isUnanswered ? home.server : home, failure);
    return failure;
  }

  private takeIdle(isWanted: (line: Line) => boolean): Line | undefined {
    const place = this.idle.findIndex(isWanted);
    return place < 0 ? undefined : this.idle.splice(place, 1)[0];
  }
}
