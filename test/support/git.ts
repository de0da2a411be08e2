import { execFileSync } from "node:child_process";

/** Makes a folder a repository, and gives the way to run git there. */
export function gitIn(folder) {
  const env = { ...process.env, GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };
  const who = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
  const git = (...args) =>
    execFileSync("git", [...who, ...args], { cwd: folder, env, encoding: "utf8", stdio: "pipe" });
  git("init", "-q", "-b", "main");
  git("config", "core.excludesFile", `${__dirname}/git-ignore`);
  git.commit = () => (git("add", "-A"), git("commit", "-q", "--allow-empty", "-m", "work"));
  return git;
}
