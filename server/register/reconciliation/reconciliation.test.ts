import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { a1 } from "@/test/base-market";
import { openEtfMarket } from "@/test/etf-market";

test("the answer and its download name the day that was compared", async () => {
  const { m } = await openEtfMarket();
  const fileId = await m.file("a", `账号,证券代码,数量\n${a1},600000,1`);
  const days = [
    ["2026-09-28", "2026-09-28"],
    [undefined, "2026-09-29"],
    ["2027-09-29", "2026-09-29"],
  ];
  for (const [date, used] of days) {
    expect((await m.call("a", "broker.reconcile", { fileId, date })).date).toBe(used);
    const download = await m.download("a", "broker.reconcile", {
      format: "csv",
      locale: "en",
      input: JSON.stringify({ fileId, date }),
    });
    expect(parse(await download.text(), { bom: true, columns: true })[0].Date).toContain(used);
  }
});
