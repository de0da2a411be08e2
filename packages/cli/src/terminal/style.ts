import { Chalk, supportsColor, supportsColorStderr, type ChalkInstance } from "chalk";

function styleFor(support: typeof supportsColor): ChalkInstance {
  return new Chalk({ level: process.env.NO_COLOR || !support ? 0 : 1 });
}

export const out = styleFor(supportsColor);
export const err = styleFor(supportsColorStderr);

/** Users' text must not steer the terminal. */
export function plain(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu, "\uFFFD");
}

export function firstLine(text: string): string {
  return plain(text.split(/\r?\n/)[0] ?? "");
}

/** Not toLocaleString, which takes as long to load as a command takes to run. */
export function thousands(number: number): string {
  return String(Math.round(number)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function count(number: number, noun: string): string {
  return `${thousands(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function bytes(number: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(number, 1)) / 10), 4);
  return `${Number((number / 1024 ** power).toFixed(1))} ${["bytes", "kB", "MB", "GB", "TB"][power]}`;
}

export function duration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  const seconds = milliseconds / 1000;
  return seconds < 60 ? `${seconds.toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${Math.floor(seconds % 60)} s`;
}
