import { newProject } from "../support/project";
import { copyOfCheckout, install, mainJob, run, TIMEOUT } from "./install";

test(
  "installed from a git URL, it does the main job",
  async () => {
    const repository = copyOfCheckout();
    const identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];
    for (const args of [
      ["init", "-q"],
      ["add", "-A"],
      [...identity, "commit", "-qm", "all"],
    ])
      await run(repository, "git", args);
    const project = newProject(undefined, { links: false }).write({ "package.json": "{}" });
    await install(project.folder, `git+file://${repository}`, "typeorm@0.3");
    await mainJob(project);
  },
  TIMEOUT,
);
