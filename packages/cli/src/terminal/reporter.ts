import { nativeRequire, type MigratorEvent } from "@revgraph/migrator";
import type * as CliProgress from "cli-progress";
import { say, warn } from "./messages";
import { duration, err, firstLine, plain, thousands } from "./style";

type Progress = Extract<MigratorEvent, { type: "progress" }>;

/** A revision that takes longer than this is announced before it ends. */
const SLOW_MS = 1000;
const FLUSH_MS = 50;
const BAR_AFTER_MS = 300;
const LINE_EVERY_MS = 5000;

/** Prints events to stderr: a bar at a terminal, an occasional line elsewhere. */
export class Reporter {
  private bar?: CliProgress.SingleBar;
  private task?: { name: string; startedAt: number; startedWith: number; printedAt: number };
  private running?: { line: string; since: number };
  /** A write for each of a thousand quick revisions would slow them. */
  private lines: string[] = [];
  private timer?: NodeJS.Timeout;

  report(event: MigratorEvent): void {
    if (event.type !== "running" && event.type !== "ran") this.flush();
    if (event.type !== "progress") this.stopBar();
    switch (event.type) {
      case "progress":
        return this.progress(event);
      case "connected":
        return say(err.dim(`database: ${plain(event.place)}`));
      case "note":
        return say(plain(event.message));
      case "warning":
        return warn(event.message);
      case "running":
        this.running = {
          line: `${event.direction} ${event.revision}  ${firstLine(event.message)} ...`,
          since: performance.now(),
        };
        this.timer ??= setInterval(() => this.flush(), FLUSH_MS).unref();
        return;
      case "ran":
        this.running = undefined;
        this.lines.push(
          `${event.direction}d ${err.yellow(event.revision)}  ${firstLine(event.message)}  ${err.dim(duration(event.durationMs))}`,
        );
    }
  }

  stop(): void {
    clearInterval(this.timer);
    this.running = this.timer = undefined;
    this.stopBar();
    this.flush();
  }

  private flush(): void {
    if (this.running && !this.bar && performance.now() - this.running.since > SLOW_MS) {
      this.lines.push(err.dim(this.running.line));
      this.running = undefined;
    }
    if (this.lines.length > 0) say(this.lines.splice(0).join("\n"));
  }

  private stopBar(): void {
    this.bar?.stop();
    this.bar = undefined;
  }

  private progress({ task: name, done, total, finished }: Progress): void {
    const now = performance.now();
    if (this.task?.name !== name) this.task = { name, startedAt: now, startedWith: done, printedAt: now };
    const { task } = this;
    const elapsed = now - task.startedAt;
    const rate = ((done - task.startedWith) * 1000) / Math.max(elapsed, 1);
    const status = (): string =>
      `${thousands(done)} of about ${thousands(total)}, ${thousands(rate)}/s, ${rate > 0 ? duration(((total - done) * 1000) / rate) : "?"} left`;
    if (finished) {
      this.stopBar();
      this.task = undefined;
      if (name !== "verify") say(`  ${plain(name)}: ${thousands(done)} rows in ${duration(elapsed)}`);
    } else if (!process.stderr.isTTY) {
      if (now - task.printedAt < LINE_EVERY_MS) return;
      task.printedAt = now;
      say(`  ${plain(name)}: ${status()}`);
    } else if (this.bar) {
      this.bar.setTotal(total);
      this.bar.update(done, { status: status() });
    } else if (elapsed >= BAR_AFTER_MS) {
      const { SingleBar, Presets } = nativeRequire<typeof CliProgress>("cli-progress");
      this.bar = new SingleBar(
        { format: "  {name} {bar} {status}", barsize: 20, clearOnComplete: true, linewrap: true, gracefulExit: false },
        Presets.shades_classic,
      );
      this.bar.start(total, done, { name: plain(name), status: status() });
    }
  }
}
