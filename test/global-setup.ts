import postgres from "postgres";
import { connect, disconnect } from "@/db/client";
import { migrateDatabase } from "@/db/migrate";
import { startThrowaway } from "@/server/cli/embedded-postgres";
import { parseScenario } from "@/server/sandbox/format";
import { runScenario } from "@/server/sandbox/runner";
import { baseMarket } from "./base-market";

/** One real PostgreSQL for the run, with two templates that each test copies. */
export default async function setup({ provide }) {
  const { url, stop } = await startThrowaway();
  const urlOf = (name) => url.replace(/\w+$/, name);
  const admin = postgres(url, { max: 1 });
  try {
    await admin`create database empty`;
    await migrateDatabase(urlOf("empty"));
    await admin`create database market template empty`;
    const db = connect(urlOf("market"));
    await runScenario(db, parseScenario(baseMarket), ".").finally(() => disconnect(db));
  } catch (error) {
    await admin.end();
    await stop();
    throw error;
  }
  await admin.end();
  provide("postgresUrl", url);
  return stop;
}
