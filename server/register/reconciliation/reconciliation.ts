import { and, eq, or, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { balances } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { distinct } from "@/lib/collections";
import { terms } from "@/lib/terms";
import { joinTexts, type Locale, type Text, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { toUnits } from "@/server/engine/money";
import type { Download } from "@/server/files/output";
import { tableDownload } from "@/server/files/write-table";
import { ownFile } from "@/server/platform/access/stored-files";
import type { ActorContext } from "@/server/platform/context/context";
import type { Restored } from "@/server/platform/uploads/columns";
import type { RowKind } from "@/server/platform/uploads/intake";
import { knownCodes } from "@/server/platform/uploads/known-codes";
import { type FileRows, readRows } from "@/server/platform/uploads/read-rows";
import { RowsRefused } from "@/server/platform/validation/batch";
import { securityCode, settlementAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { accountsVisibleTo, investorAccountsOf } from "@/server/register/accounts/accounts";
import { isCashAccount } from "@/server/register/cash/cash";
import { balanceOn } from "@/server/register/holdings/as-of";
import { type ExplainedLine, explainDifferences, figureOn, type Line } from "./causes";

const RESTORED_LISTED = 20;

const bookRow = form({
  account: settlementAccount({ padded: "account", aliases: ["证券账户", "资金账户", "基金账户", "账户"] }),
  security: securityCode({
    hint: t("资金余额留空", "Leave it empty for cash"),
    aliases: ["基金代码", "股票代码", "债券代码", "产品代码", "Fund", "Fund code", "Security code", "Stock code"],
  }).optional(),
  ownFigure: valid.shares({
    signed: true,
    aliases: ["数量", "余额", "份额", "金额", "持仓数量", "Quantity", "Balance", "Shares", "Amount"],
  }),
});

type BookRow = z.output<typeof bookRow>;

export const ownBooks: RowKind<typeof bookRow> = {
  key: "own-books",
  title: t("我方账簿", "My own books"),
  row: bookRow,
};

export const reconciliationFields = form({
  fileId: valid.file({ label: t("我方的持仓或资金余额", "My holdings or cash"), template: ownBooks.key }),
  date: valid.date({ label: t("账簿日期", "As of"), hint: t("留空即此刻", "Left empty, it is now") }).optional(),
});

export type Break = {
  account: string;
  security: string;
  ownFigure: string;
  registerFigure: string;
  difference: string;
  isExplained: boolean;
  causes: Text[];
};
export type Reconciliation = {
  date: IsoDate;
  matched: number;
  breakCount: number;
  breaks: Break[];
  ignoredColumns: string[];
  restoredCount: number;
  restored: Restored[];
};

/** A row with no security is cash, which an investor's account never holds. */
async function requireSecurities({ tx, actor }: ActorContext, { rows, lines }: FileRows<BookRow>): Promise<void> {
  const numbers = distinct(rows.flatMap(({ account, security }) => (security ? [] : account)));
  const found = await tx
    .select({ number: accounts.number })
    .from(accounts)
    .where(and(investorAccountsOf(actor), anyOf(accounts.number, numbers)));
  if (found.length === 0) return;
  const investors = new Set(found.map(({ number }) => number));
  throw new RowsRefused(
    rows.flatMap(({ account, security }, index) => {
      if (security || !investors.has(account)) return [];
      const message = t(
        `${account} 是投资者账户，不记资金。请在“证券代码”列填写所持证券。`,
        `${account} is an investor's account, which holds no cash. Name the holding in a column "Security".`,
      );
      return { code: "REQUIRED", message, row: lines[index], field: "security" } as const;
    }),
  );
}

type RegisteredBalance = { account: string; security: string | null; balance: string };

/** The firm's balances at the end of a day: its cash if the file has any cash, and its holdings if it has any of those. */
function loadRegistered(
  { tx, actor, today }: ActorContext,
  rows: BookRow[],
  date: IsoDate,
): Promise<RegisteredBalance[]> {
  const isOfKindInFile = or(
    rows.some(({ security }) => security) ? investorAccountsOf(actor) : sql`false`,
    rows.some(({ security }) => !security) ? isCashAccount : sql`false`,
  );
  return tx
    .select({
      account: accounts.number,
      security: securities.code,
      balance: date < today ? sql<string>`${balanceOn(date)}` : balances.balance,
    })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .leftJoin(securities, eq(securities.id, balances.assetId))
    .where(and(accountsVisibleTo(actor), isOfKindInFile));
}

/** One line for each account number and security on either side. A number's sub-accounts are added up. */
function sideBySide(rows: BookRow[], registered: RegisteredBalance[]): Line[] {
  const lines = new Map<string, Line>();
  function lineOf(account: string, security: string): Line {
    const key = `${account} ${security}`;
    const line = lines.get(key) ?? { account, security, own: 0n, register: 0n };
    lines.set(key, line);
    return line;
  }
  for (const { account, security, ownFigure } of rows) lineOf(account, security ?? "").own += toUnits(ownFigure);
  for (const { account, security, balance } of registered) {
    if (toUnits(balance) !== 0n) lineOf(account, security ?? "").register += toUnits(balance);
  }
  return [...lines.values()];
}

function breakOf(line: ExplainedLine): Break {
  const { account, security, own, register, isExplained, causes } = line;
  return {
    account,
    security,
    ownFigure: figureOn(line, own),
    registerFigure: figureOn(line, register),
    difference: figureOn(line, own - register),
    isExplained,
    causes,
  };
}

/** Compares a file of the firm's own books with the register, and explains each difference where it can. */
export async function reconcile(
  ctx: ActorContext,
  { fileId, date: wanted }: z.output<typeof reconciliationFields>,
): Promise<Reconciliation> {
  const { tx, today } = ctx;
  // The register has no later day than today, and the answer names the day that was compared.
  const date = wanted && wanted < today ? wanted : today;
  const file = await ownFile(ctx, fileId);
  const read = await readRows(file.content, bookRow, { restore: knownCodes(tx) });
  const { rows, problems, ignoredColumns, restored } = read;
  if (problems.length > 0) throw new RowsRefused(problems);
  await requireSecurities(ctx, read);

  const lines = sideBySide(rows, await loadRegistered(ctx, rows, date));
  const differing = lines.filter(({ own, register }) => own !== register);
  const explained = await explainDifferences(ctx, date, differing);
  return {
    date,
    matched: lines.length - differing.length,
    breakCount: differing.length,
    breaks: explained.map(breakOf),
    ignoredColumns,
    restoredCount: restored.length,
    restored: restored.slice(0, RESTORED_LISTED),
  };
}

export function breaksDownload({ date, breaks }: Reconciliation, format: "csv" | "xlsx", locale: Locale): Download {
  const title = t("对账差异", "Breaks")[locale];
  const rows = breaks.map(({ account, security, ownFigure, registerFigure, difference, causes }) => [
    account,
    security,
    ownFigure,
    registerFigure,
    difference,
    joinTexts(causes, "; ")[locale],
    date,
  ]);
  return tableDownload(`${title}_${date}`, format, {
    title,
    columns: [
      { header: terms.account[locale], kind: "text" },
      { header: terms.security[locale], kind: "text" },
      { header: terms.ownFigure[locale], kind: "figure" },
      { header: terms.registerFigure[locale], kind: "figure" },
      { header: terms.difference[locale], kind: "figure" },
      { header: terms.explanation[locale], kind: "text" },
      { header: terms.date[locale], kind: "text" },
    ],
    batches: [rows],
  });
}

const BREAKS_SHOWN = 500;

/** With only the first breaks. `breakCount` counts them all, and the download has them all. */
export async function reconcileForPage(
  ctx: ActorContext,
  input: z.output<typeof reconciliationFields>,
): Promise<Reconciliation> {
  const result = await reconcile(ctx, input);
  return { ...result, breaks: result.breaks.slice(0, BREAKS_SHOWN) };
}
