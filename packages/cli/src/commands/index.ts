import { accept } from "./accept";
import { baseline } from "./baseline";
import { branches } from "./branches";
import { check } from "./check";
import { current } from "./current";
import { downgrade } from "./downgrade";
import { edit } from "./edit";
import { heads } from "./heads";
import { history } from "./history";
import { importCommand } from "./import";
import { init } from "./init";
import { lint } from "./lint";
import { log } from "./log";
import { merge } from "./merge";
import { rebase } from "./rebase";
import { revision } from "./revision";
import { seed } from "./seed";
import { settle } from "./settle";
import { show } from "./show";
import { squash } from "./squash";
import { stamp } from "./stamp";
import { switchCommand } from "./switch";
import { upgrade } from "./upgrade";
import { verify } from "./verify";

/** In the order of --help. */
export const COMMANDS = [
  init,
  revision,
  upgrade,
  downgrade,
  switchCommand,
  merge,
  rebase,
  squash,
  check,
  verify,
  lint,
  current,
  heads,
  history,
  branches,
  show,
  edit,
  log,
  seed,
  stamp,
  accept,
  settle,
  baseline,
  importCommand,
];
