import { DatabaseError } from "@revgraph/database";
import type { DriverError } from "./server-error";

/** The first pattern that matches the error's code and message words the advice. */
const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [
    /no encryption|SSL off|SSL (connection is )?required/i,
    "The server takes no unencrypted connection from here. Add sslmode=verify-full to the URL, or ssl to the data source.",
  ],
  [
    /client certificate|certificate (required|authentication)/i,
    "The server wants a valid client certificate. Name it with sslcert and sslkey.",
  ],
  [
    /pg_hba/,
    "The server's pg_hba.conf does not let this user reach this database from here. Add a line for them there.",
  ],
  [/does not support SSL/, "The server has TLS turned off. Turn it on there, or take sslmode or ssl out."],
  [/ALTNAME/, "The server's certificate is for another host. Connect by a name that the certificate lists."],
  [
    /CERT_(HAS_EXPIRED|NOT_YET_VALID)/,
    "The server's certificate is not valid today. Renew it, or correct this machine's clock.",
  ],
  [
    /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_SIGNATURE/,
    "No trusted authority signed the server's certificate. Name the authority's with sslrootcert=<file>, or ssl: { ca }.",
  ],
  [/^28|password|authentication/i, "Check the user and the password."],
  [/^3D000/, "Create the database first, or correct its name."],
  [/ssl|tls|certificate/i, "Check the TLS options, such as sslmode in the URL."],
  [/startup parameter/, "The pooler does not pass that option on. Take it out, or connect directly."],
  [/^/, "Check that the server is running, and that the host and the port are right."],
];

export function cannotConnect(place: string, error: DriverError): DatabaseError {
  const { message, code = "" } = error;
  const [, remedy] = REMEDIES.find(([pattern]) => pattern.test(`${code} ${message}`)) ?? [];
  const failure = new DatabaseError("connection", `cannot connect to ${place}: ${message || code}\n${remedy}`);
  // pg's own timeout has no code.
  return Object.assign(failure, { isUnanswered: "syscall" in error || message === "timeout expired" });
}

/** pg refused the options before it tried to connect. */
export function badOptions({ message, code, name, path }: DriverError & { path?: string }): DatabaseError {
  if (path)
    return new DatabaseError("settings", `the database URL names ${path}, which cannot be read\nCorrect the path.`);
  return new DatabaseError(
    "settings",
    code === "ERR_INVALID_URL" || name === "URIError"
      ? "the database URL is malformed\nWrite it as postgres://user:password@host:5432/database, and percent-encode any @ : / ? # in the password."
      : `pg refuses the connection's options: ${message}\nCorrect them in the URL or the data source.`,
  );
}

export function refusedOption(name: string, reason: string): DatabaseError {
  return new DatabaseError(
    "settings",
    `revgraph cannot use the connection option ${name}: ${reason}\nTake it out for migrations, or give --url.`,
  );
}
