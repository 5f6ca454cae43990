import postgres from "postgres";
import { present } from "@/lib/refusal";

export type Settings = Record<string, string>;

/**
 * Every setting that our results rely on. They are sent as a connection starts, which outranks whatever the server,
 * the database or the role has by default.
 */
const PINNED: Settings = {
  // A write waits for its locks and then reads. At a stricter level it would read a snapshot from before the wait,
  // and two orders could both claim the same shares.
  default_transaction_isolation: "read committed",
  default_transaction_read_only: "off",
  default_transaction_deferrable: "off",
  // What has been answered as booked survives a crash.
  synchronous_commit: "on",

  // A step or a large upload takes minutes, and a job or a portal holds its lock on an idle connection.
  // Code that wants a limit sets one for its own transaction.
  statement_timeout: "0",
  lock_timeout: "0",
  idle_in_transaction_session_timeout: "0",
  idle_session_timeout: "0",
  transaction_timeout: "0",
  exit_on_error: "off",

  // What our SQL means.
  search_path: "public",
  row_security: "on",
  standard_conforming_strings: "on",
  array_nulls: "on",
  transform_null_equals: "off",
  TimeZone: "Asia/Shanghai",

  // How values are written as text, for the driver, the seals and backups.
  client_encoding: "UTF8",
  DateStyle: "ISO, YMD",
  IntervalStyle: "postgres",
  bytea_output: "hex",
  extra_float_digits: "1",
};

/** The one level of `synchronous_commit` above `on`. An operator who chose it keeps it. */
const STRONGER_COMMIT = "remote_apply";

type ClientOptions = postgres.Options<Record<string, never>>;

function withSettings(given: object, settings: Settings): Settings {
  const pinned = Object.keys(settings).map((name) => name.toLowerCase());
  const others = Object.entries(given).filter(([name]) => !pinned.includes(name.toLowerCase()));
  return { ...Object.fromEntries(others), ...settings };
}

async function askServer(url: string, settings: Settings, options: ClientOptions): Promise<postgres.Row | undefined> {
  const client = postgres(url, { max: 1, fetch_types: false, onnotice: () => {}, ...options });
  Object.assign(client.options, { connection: withSettings(client.options.connection, settings) });
  try {
    const [server] = await client`select current_setting('synchronous_commit') as commit_level,
      current_setting('transaction_timeout', true) is not null as has_transaction_timeout`;
    return server;
  } finally {
    await client.end({ timeout: 0 });
  }
}

/** The pinned settings as this server takes them. Before PostgreSQL 17, naming `transaction_timeout` fails the connection. */
async function settingsFor(url: string, options: ClientOptions): Promise<Settings> {
  const { synchronous_commit, transaction_timeout = "0", ...always } = PINNED;
  // A short transaction_timeout can end even this question, and only a server that knows the setting has one.
  const server = await askServer(url, always, options).catch((error: unknown) =>
    askServer(url, { ...always, transaction_timeout }, options).catch(() => Promise.reject(error)),
  );
  const settings = { ...PINNED };
  if (server?.commit_level === STRONGER_COMMIT) settings.synchronous_commit = STRONGER_COMMIT;
  if (!server?.has_transaction_timeout) delete settings.transaction_timeout;
  return settings;
}

const settingsByClient = new WeakMap<postgres.Sql, () => Promise<Settings>>();

/** What a client's connections are pinned to, for another driver to send as well. */
export const settingsOf = (client: postgres.Sql): Promise<Settings> =>
  present(settingsByClient.get(client), "a client made by openClient")();

/** The one way to open a postgres.js client. Each of its connections has the pinned settings, whatever the URL says. */
export function openClient(url: string, options: ClientOptions = {}): postgres.Sql {
  const client = postgres(url, { max: 1, onnotice: () => {}, ...options });
  const { user, connection, connect_timeout } = client.options;
  let asked: Promise<Settings> | undefined;
  function settings(): Promise<Settings> {
    asked ??= settingsFor(url, { connect_timeout }).catch((error: unknown) => {
      asked = undefined;
      throw error;
    });
    return asked;
  }
  // The driver has no hook for a new connection, but it awaits a function given as the user just before it sends the settings.
  async function userOncePinned(): Promise<unknown> {
    Object.assign(client.options, { connection: withSettings(connection, await settings()) });
    return user;
  }
  Object.assign(client.options, { user: userOncePinned });
  settingsByClient.set(client, settings);
  return client;
}
