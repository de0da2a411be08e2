import { ownServer } from "./own-server";
import { postgisPrograms } from "./programs.cjs";

const programs = postgisPrograms();

export const withPostgis = { test: programs ? test : test.skip, describe: programs ? describe : describe.skip };

/** Gives a function that makes empty databases on a server with PostGIS, which the tests' own lacks. Call it once in a file. */
export const postgisServer = () => ownServer({ programs });
