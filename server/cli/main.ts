import { parseArgs } from "node:util";
import { ownValue } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { describeProblem, progress, refuse } from "./io";
import { Lifetime } from "./lifetime";

const USAGE = `Usage: jiesuan COMMAND

  start [--live] [--hold]   Serve the portal. A new database is a sandbox, unless --live
                            --hold leaves out the worker, so that missed steps wait
  replay FILE [--serve]     Run a scenario on a throwaway database, and print its report
  quote FILE                Work out a JSON array of trial calculations
  inspect FILE [--as KIND]  Read a file as an upload would, with no database
  verify                    Prove the ledger
  backup FILE               Write a consistent copy of everything, while the portal runs
  restore FILE              Load a backup into an empty database, and prove it
  worker                    Run the timetable and long uploads, without the portal
  build                     Build the portal, if it is out of date
  admin LOGIN               Make an operator's administrator, and print its password

Settings: PORT, DATA_DIR, DATABASE_URL, LISTEN_HOST, LOG_LEVEL, IDLE_MINUTES, RATE_LIMIT`;

const options = {
  live: { type: "boolean" },
  hold: { type: "boolean" },
  serve: { type: "boolean" },
  as: { type: "string" },
  help: { type: "boolean", short: "h" },
} as const;

type Flags = { live?: boolean; hold?: boolean; serve?: boolean; as?: string };

type CommandSpec = {
  operands: 0 | 1;
  flags: (keyof Flags)[];
  run: (lifetime: Lifetime, operand: string, flags: Flags) => Promise<void>;
};

// Each is loaded on demand, so that a quote does not wait for the whole API.
const commands: Record<string, CommandSpec> = {
  start: {
    operands: 0,
    flags: ["live", "hold"],
    run: async (lifetime, _, { live = false, hold = false }) =>
      (await import("./commands/start")).start(lifetime, { live, hold }),
  },
  replay: {
    operands: 1,
    flags: ["serve"],
    run: async (lifetime, file, { serve = false }) =>
      (await import("./commands/replay")).replay(lifetime, file, { serve }),
  },
  quote: { operands: 1, flags: [], run: async (_, file) => (await import("./commands/quote")).quote(file) },
  inspect: {
    operands: 1,
    flags: ["as"],
    run: async (_, file, flags) => (await import("./commands/inspect")).inspect(file, flags.as),
  },
  verify: { operands: 0, flags: [], run: async (lifetime) => (await import("./commands/verify")).verify(lifetime) },
  backup: {
    operands: 1,
    flags: [],
    run: async (lifetime, file) => (await import("./commands/backup")).backup(lifetime, file),
  },
  restore: {
    operands: 1,
    flags: [],
    run: async (lifetime, file) => (await import("./commands/backup")).restore(lifetime, file),
  },
  worker: { operands: 0, flags: [], run: async (lifetime) => (await import("./commands/worker")).worker(lifetime) },
  build: { operands: 0, flags: [], run: async (lifetime) => (await import("./portal")).buildIfStale(lifetime) },
  admin: {
    operands: 1,
    flags: [],
    run: async (lifetime, login) => (await import("./commands/admin")).admin(lifetime, login),
  },
};

function parseCommandLine(args: string[]): { values: Flags & { help?: boolean }; positionals: string[] } {
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    throw refuse("USAGE", `${(error as Error).message}\n\n${USAGE}`);
  }
}

async function dispatch(lifetime: Lifetime, args: string[]): Promise<void> {
  const { values, positionals } = parseCommandLine(args);
  const [name = "", ...operands] = positionals;
  if (values.help || name === "help") return void process.stdout.write(`${USAGE}\n`);
  const command = ownValue(commands, name);
  if (!command) throw refuse("USAGE", `${name ? `There is no command "${name}".` : "Name a command."}\n\n${USAGE}`);
  if (
    operands.length !== command.operands ||
    Object.keys(values).some((flag) => !command.flags.includes(flag as keyof Flags))
  ) {
    throw refuse("USAGE", `These are not the arguments that "${name}" takes.\n\n${USAGE}`);
  }
  await command.run(lifetime, operands[0] ?? "", values);
}

function report(error: unknown): void {
  if (!(error instanceof Refusal)) {
    progress(error instanceof Error ? (error.stack ?? error.message) : String(error));
    return;
  }
  progress(describeProblem({ ...error.detail, field: undefined }));
  for (const problem of error.detail.problems) progress(`  ${describeProblem(problem)}`);
}

export async function main(args: string[]): Promise<void> {
  const lifetime = new Lifetime();
  // Stopping a portal is its normal end. Stopping any other command leaves it unfinished.
  const interrupted = args[0] === "start" || args[0] === "worker" || args.includes("--serve") ? 0 : 130;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"])
    process.on(signal, () => void lifetime.end().then(() => process.exit(interrupted)));
  // A reader that goes away, such as `head`, must not cut the shutdown short.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  try {
    await dispatch(lifetime, args);
  } catch (error) {
    if (!lifetime.isEnding) report(error);
    process.exitCode = 1;
  }
  await lifetime.end();
}
