import { nativeRequire, type MigratorEvent } from "@revgraph/migrator";
import type * as CliProgress from "cli-progress";
import { say, switchPlanList, warn } from "./messages";
import { SilenceBreaker } from "./silence";
import { duration, err, firstLine, plain, thousands } from "./style";

type Progress = Extract<MigratorEvent, { type: "progress" }>;

/** A revision that takes longer than this is announced before it ends. */
const SLOW_MS = 1000;
const FLUSH_MS = 50;
const BAR_AFTER_MS = 300;
const FIRST_LINE_MS = 1500;
const LINE_EVERY_MS = 5000;

/** Prints events to stderr: a bar at a terminal, an occasional line elsewhere. */
export class Reporter {
  private bar?: CliProgress.SingleBar;
  private task?: { name: string; startedAt: number; startedWith: number; nextLineAt: number };
  private running?: { line: string; since: number };
  /** A write for each of a thousand quick revisions would slow them. */
  private lines: string[] = [];
  private timer?: NodeJS.Timeout;
  private readonly silence = new SilenceBreaker();
  private working?: string;

  report(event: MigratorEvent): void {
    // The fleet's one bar stands for them all.
    if ("tenant" in event) return;
    if (event.type === "working") this.working = event.task;
    else this.print(event);
    // A running revision and a task's progress speak for themselves.
    if (event.type === "running" || event.type === "ran") this.working = undefined;
    if (event.type === "progress" && event.task !== "verify") this.working = undefined;
    this.standBy();
  }

  private standBy(): void {
    if (this.working !== undefined && !this.running && !this.bar) this.silence.standBy(err.dim(`${this.working} ...`));
  }

  private print(event: Exclude<MigratorEvent, { type: "working" }>): void {
    this.silence.standDown();
    if (event.type !== "running" && event.type !== "ran") this.flush();
    if (event.type !== "progress") this.stopBar();
    switch (event.type) {
      case "progress":
        return this.progress(event);
      case "connected":
        return say(err.dim(`database: ${plain(event.place)}`));
      case "planned":
        return say(switchPlanList(event.plan, "will", err));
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
    this.silence.standDown();
    clearInterval(this.timer);
    this.running = this.timer = this.working = undefined;
    this.stopBar();
    this.flush();
  }

  private flush(): void {
    if (this.running && !this.bar && performance.now() - this.running.since > SLOW_MS) {
      this.lines.push(err.dim(this.running.line));
      this.running = undefined;
      this.standBy();
    }
    if (this.lines.length > 0) say(this.lines.splice(0).join("\n"));
  }

  private stopBar(): void {
    this.bar?.stop();
    this.bar = undefined;
  }

  private progress({ task: name, done, total, finished, unit }: Progress): void {
    const now = performance.now();
    if (this.task?.name !== name)
      this.task = { name, startedAt: now, startedWith: done, nextLineAt: now + FIRST_LINE_MS };
    const { task } = this;
    const elapsed = now - task.startedAt;
    const rate = ((done - task.startedWith) * 1000) / Math.max(elapsed, 1);
    const status = (): string =>
      `${thousands(done)} of ${unit ? `${thousands(total)} ${unit}` : `about ${thousands(total)}`}, ${rate < 10 ? rate.toFixed(1) : thousands(rate)}/s, ${rate > 0 ? duration(((total - done) * 1000) / rate) : "?"} left`;
    if (finished) {
      this.stopBar();
      this.task = undefined;
      if (name !== "verify" && !unit) say(`  ${plain(name)}: ${thousands(done)} rows in ${duration(elapsed)}`);
    } else if (!process.stderr.isTTY) {
      if (now < task.nextLineAt) return;
      task.nextLineAt = now + LINE_EVERY_MS;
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
