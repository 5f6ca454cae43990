import type { Role } from "@/lib/choices";
import { distinct } from "@/lib/collections";
import { type AnyRow, cellText, type ListPage } from "@/lib/table";
import { type Locale, type Text, t } from "@/lib/text";
import { hasAccess } from "@/server/api/authorise";
import type { Catalogue } from "@/server/api/operations";
import type { ActorContext } from "@/server/platform/context/context";

// It asks the role's own lists, so it can find nothing that they would not show.

export type Found = { kind: Text; title: string; summary: Text; page: string };

const FOUND_PER_LIST = 5;
const SUMMARY_CELLS = 6;

type Place = {
  list: string;
  /** The first names the record. */
  columns: string[];
  page: (row: AnyRow) => string;
};

const filtered =
  (page: string, column: string) =>
  (row: AnyRow): string =>
    `${page}${page.includes("?") ? "&" : "?"}f.${column}=${encodeURIComponent(String(row[column]))}`;
const own =
  (page: string, column: string) =>
  (row: AnyRow): string =>
    `${page}/${encodeURIComponent(String(row[column]))}`;

const ORDER = ["orderNo", "reference"];
const PLACES: Place[] = [
  { list: "orders.list", columns: ORDER, page: own("orders", "orderNo") },
  { list: "etfOrders.list", columns: ORDER, page: own("etf-orders", "orderNo") },
  { list: "transfers.list", columns: ORDER, page: filtered("transfers", "orderNo") },
  { list: "etfOfferings.subscriptions", columns: ORDER, page: filtered("etf-offerings?tab=subscriptions", "orderNo") },
  { list: "etfAgency.list", columns: ["reference"], page: filtered("etf-agency", "reference") },
  { list: "blockTrades.notices", columns: ["tradeNo"], page: own("block-trades", "id") },
  { list: "trading.list", columns: ["tradeNo"], page: filtered("trading", "tradeNo") },
  { list: "repurchase.list", columns: ["contractNo"], page: own("repurchase", "contractNo") },
  { list: "common.applications.list", columns: ["applicationNo"], page: own("applications", "id") },
  { list: "certificates.list", columns: ["certificateNo"], page: filtered("certificates", "certificateNo") },
  { list: "accounts.list", columns: ["account", "holderName"], page: filtered("holdings", "account") },
  { list: "cash.accounts", columns: ["account"], page: filtered("cash?tab=statement", "account") },
  { list: "funds.list", columns: ["fund"], page: own("funds", "fund") },
  { list: "etfs.list", columns: ["fund"], page: filtered("etfs", "fund") },
  { list: "common.reference.securities", columns: ["code", "name"], page: ({ code }) => `holdings?f.security=${code}` },
];

function summaryOf({ columns }: ListPage, row: AnyRow, except: string): Text {
  const shown = columns.filter(
    ({ name, hidden, exportOnly }) => !hidden && !exportOnly && name !== except && row[name],
  );
  const inLocale = (locale: Locale): string =>
    shown
      .slice(0, SUMMARY_CELLS)
      .map((column) => cellText(column, row[column.name], locale))
      .join(" · ");
  return t(inLocale("zh"), inLocale("en"));
}

/** Whole values only, as typed or in capitals. A ledger entry's `date/number` finds that day's block trade. */
export async function find(ctx: ActorContext, role: Role, catalogue: Catalogue, typed: string): Promise<Found[]> {
  const text = typed.normalize("NFKC");
  const [, tradeDate, tradeNo] = /^(\d{4}-\d\d-\d\d)\/(.+)$/.exec(text) ?? [];
  const operations = catalogue.all().filter(({ access }) => hasAccess(ctx.actor, access));
  const found = new Map<string, Found>();
  for (const { list, columns, page } of PLACES) {
    const read = operations.find(({ path }) => path === list || path === `${role}.${list}`)?.read;
    const wanted = list === "blockTrades.notices" && tradeNo ? [tradeNo] : distinct([typed, text, text.toUpperCase()]);
    for (const filters of read ? columns.flatMap((column) => wanted.map((value) => ({ [column]: value }))) : []) {
      const answer = (await read?.(ctx, { filters, pageSize: FOUND_PER_LIST, summary: "quick" })) as ListPage;
      const [name = ""] = columns;
      for (const row of answer.rows.filter(
        (candidate) => !tradeDate || (candidate.tradeDate ?? tradeDate) === tradeDate,
      ))
        found.set(page(row), {
          kind: answer.title,
          title: String(row[name]),
          summary: summaryOf(answer, row, name),
          page: page(row),
        });
    }
  }
  return [...found.values()];
}
