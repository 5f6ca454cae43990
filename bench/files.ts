import { equal } from "node:assert/strict";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { tableDownload } from "@/server/files/write-table";
import { describe } from "@/server/platform/validation/schema";
import { tradeIntake } from "@/server/rulebooks/block-trade/trades";
import { accountNumber, command, FIRST_DAY, query } from "./market";
import { maintain, rounded, timeInChild, withDatabase } from "./measure";
import { openAndClose } from "./settlement";

/** Block trades, the widest of the long uploads, from the stored file through to commit. */
export function importsSuite(serverUrl: string, size: number): Promise<object> {
  return withDatabase(serverUrl, "bench_imports", undefined, async (server) => {
    const { accounts: count, random } = await openAndClose(server, Math.min(size, 100_000));
    const results: Record<string, object> = {};
    for (const format of ["csv", "xlsx"] as const) {
      const row = (number: number): string[] => {
        const seller = Math.floor(random() * count);
        return [
          FIRST_DAY,
          `${format}${number}`,
          "600000",
          accountNumber(seller),
          accountNumber((seller + 1) % count),
          String(100 * (1 + (number % 30))),
          (5 + (number % 2_000) / 100).toFixed(2),
          "0",
          "seller",
          "1",
        ];
      };
      function* batches(): Generator<string[][]> {
        for (let start = 0; start < size; start += 5_000)
          yield Array.from({ length: Math.min(5_000, size - start) }, (_, index) => row(start + index));
      }
      const columns = describe(tradeIntake.row).map(({ label, type }) => ({
        header: label.zh,
        kind: ["shares", "decimal", "money"].includes(type) ? ("figure" as const) : ("text" as const),
      }));
      const content = await buffer(
        Readable.from(tableDownload("trades", format, { title: "trades", columns, batches: batches() }).body),
      );
      await command(server.db, "operator", "common.files.store", { name: format, content: content.toString("base64") });
      const { seconds, peakRssMb } = await timeInChild(server.url, {
        login: "operator",
        upload: "operator.blockTrades.upload",
        file: format,
      });
      equal(
        Number(
          (await query(server.db, "with gone as (delete from block_trades returning 1) select count(*) from gone"))[0]
            ?.count,
        ),
        size,
      );
      results[format] = { megabytes: rounded(content.length / 2 ** 20), seconds: rounded(seconds), peakRssMb };
    }
    return { imports: results };
  });
}

/** Above the numbers of the market's own accounts. */
const FIRST_HOLDER_NUMBER = 200_000_000;

/** One fund's register of `size` holders. */
export function exportsSuite(serverUrl: string, size: number): Promise<object> {
  return withDatabase(serverUrl, "bench_exports", undefined, async (server) => {
    const { funds, firms } = await openAndClose(server, 1);
    await query(
      server.db,
      `
      with opened as (
        insert into accounts (kind, market, number, name, org_id)
        select 'securities', 'SH', 'A' || (${FIRST_HOLDER_NUMBER} + holder), '示例客户' || holder, ${firms[0]?.id}
        from generate_series(1, ${size}) as holder returning id)
      insert into balances select id, ${funds[0]?.id}, 100 + id % 9000 from opened`,
    );
    await maintain(server.url, "vacuum analyze");
    const results: Record<string, object> = {};
    for (const format of ["dbf", "csv"]) {
      const { seconds, peakRssMb } = await timeInChild(server.url, {
        login: "m",
        download: "manager.funds.holders",
        parameters: { format },
      });
      results[format] = { seconds: rounded(seconds), peakRssMb };
    }
    return { exports: results };
  });
}
