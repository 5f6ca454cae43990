import { eq } from "drizzle-orm";
import { integer, pgTable, text } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { freshDatabase, Market } from "@/test/market";
import { depositoryTransaction } from "./client";
import { defineLifecycle } from "./lifecycle";

const parcels = pgTable("parcels", { id: integer().primaryKey(), status: text().notNull(), note: text() });

const lifecycle = defineLifecycle(parcels, { packed: ["sent", "lost"], sent: ["lost"], lost: [] });

async function twoParcels() {
  const m = new Market((await freshDatabase()).db);
  await m.sql(`create table parcels (id integer primary key, status text not null, note text);
    insert into parcels values (1, 'packed'), (2, 'lost')`);
  return {
    change: (work) => depositoryTransaction(m.db, "write", work),
    stored: async () => (await m.sql("select status, note from parcels order by id")).map(Object.values),
  };
}

test("a change in the table is made, with its other columns", async () => {
  const { change, stored } = await twoParcels();
  await change((tx) => lifecycle.move(tx, [{ id: 1, status: "sent", note: "by rail" }]));
  expect(await stored()).toEqual([
    ["sent", "by rail"],
    ["lost", null],
  ]);
  expect(await change((tx) => lifecycle.moveAll(tx, eq(parcels.id, 1), { status: "lost" }))).toBe(1);
});

test("one change that is not in the table stops them all", async () => {
  const { change, stored } = await twoParcels();
  const both = [1, 2].map((id) => ({ id, status: "sent" }));
  await expect(change((tx) => lifecycle.move(tx, both))).rejects.toThrow("is in its lifecycle");
  await expect(change((tx) => lifecycle.moveAll(tx, undefined, { status: "sent" }))).rejects.toThrow(
    "is in its lifecycle",
  );
  expect(await stored()).toEqual([
    ["packed", null],
    ["lost", null],
  ]);
});
