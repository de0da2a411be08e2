import { realpathSync } from "node:fs";
import { relative } from "node:path";
import { plain } from "./style";

export function isOnGitHub(): boolean {
  return process.env.GITHUB_ACTIONS === "true";
}

/** The workflow command that marks a line in a pull request. GitHub counts paths from the top of the checkout. */
export function annotation(mark: { path: string; line: number; title: string; text: string }): string {
  const file = relative(real(process.env.GITHUB_WORKSPACE || process.cwd()), real(mark.path)).replaceAll("\\", "/");
  return `::error file=${property(file)},line=${mark.line},title=${property(mark.title)}::${data(mark.text)}`;
}

/** The runner takes a line that starts with `::`, or that holds `##[`, for a command. */
export function withoutCommands(text: string): string {
  return isOnGitHub() ? text.replace(/^(\s*):(?=:)/gm, "$1: ").replaceAll("##[", "## [") : text;
}

function real(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

function data(text: string): string {
  return plain(text.replace(/[%\r\n]/g, encodeURIComponent));
}

function property(text: string): string {
  return data(text).replace(/[:,]/g, encodeURIComponent);
}
