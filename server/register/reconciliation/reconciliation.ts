import { and, eq, or, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { distinct, groupBy, ownValue } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { entryKinds } from "@/lib/rulebooks";
import { terms } from "@/lib/terms";
import { joinTexts, type Locale, type Text, t, verbatim } from "@/lib/text";
import { type PositionId, positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import { formatShares, fromUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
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
import { type UnbookedMovement, unbookedMovements, unbookedStates } from "@/server/settlement/unbooked";

const CAUSES_LISTED = 5;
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

type Line = { account: string; security: string; own: Units; register: Units; positions: PositionKey[] };

function describeMovement(
  { state, kind, reference, amount, date }: UnbookedMovement,
  show: (units: Units) => string,
): Text {
  const name = (kind && ownValue(entryKinds, kind)) || t("已受理的申请", "Accepted order");
  const figure = withSeparators(show(toUnits(amount)));
  return joinTexts(
    [name, verbatim(`${reference}: ${figure},`), unbookedStates[state], verbatim(date ?? "")].filter(({ en }) => en),
    " ",
  );
}

/** A row with no security is cash, which an investor's account never holds. */
async function requireSecurities(
  { tx, actor }: ActorContext,
  { rows, lines }: FileRows<z.output<typeof bookRow>>,
): Promise<void> {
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

/** Sub-accounts are added up. Cash is compared if the file has any, and so are holdings. */
export async function reconcile(
  ctx: ActorContext,
  { fileId, date: wanted }: z.output<typeof reconciliationFields>,
): Promise<Reconciliation> {
  const { tx, actor, today } = ctx;
  // The register has no later day than today, and the answer names the day that was compared.
  const date = wanted && wanted < today ? wanted : today;
  const read = await readRows((await ownFile(ctx, fileId)).content, bookRow, { restore: knownCodes(tx) });
  const { rows, problems, ignoredColumns, restored } = read;
  if (problems.length > 0) throw new RowsRefused(problems);
  await requireSecurities(ctx, read);

  const kinds = or(
    rows.some(({ security }) => security) ? investorAccountsOf(actor) : sql`false`,
    rows.some(({ security }) => !security) ? isCashAccount : sql`false`,
  );
  const registered = await tx
    .select({
      account: accounts.number,
      security: securities.code,
      accountId: balances.accountId,
      assetId: balances.assetId,
      balance: date < ctx.today ? sql<string>`${balanceOn(date)}` : balances.balance,
    })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .leftJoin(securities, eq(securities.id, balances.assetId))
    .where(and(accountsVisibleTo(actor), kinds));

  const lines = new Map<string, Line>();
  function lineOf(account: string, security: string | null | undefined): Line {
    const key = `${account} ${security ?? ""}`;
    const line = lines.get(key) ?? { account, security: security ?? "", own: 0n, register: 0n, positions: [] };
    lines.set(key, line);
    return line;
  }
  for (const { account, security, ownFigure } of rows) lineOf(account, security).own += toUnits(ownFigure);
  for (const { account, security, balance } of registered)
    if (toUnits(balance) !== 0n) lineOf(account, security).register += toUnits(balance);
  const broken = [...lines.values()].filter(({ own, register }) => own !== register);

  // A purchase that is pending or has failed may be of a security that the account has never held.
  const keepers = groupBy(
    await tx
      .select({ id: accounts.id, number: accounts.number })
      .from(accounts)
      .where(
        and(
          accountsVisibleTo(actor),
          anyOf(
            accounts.number,
            broken.map(({ account }) => account),
          ),
        ),
      ),
    ({ number }) => number,
  );
  const assets = groupBy(
    await tx.select({ id: securities.id, code: securities.code }).from(securities),
    ({ code }) => code,
  );
  for (const line of broken)
    line.positions = (keepers.get(line.account) ?? []).flatMap(({ id: accountId }) =>
      (line.security ? (assets.get(line.security) ?? []) : [{ id: 0 }]).map(({ id: assetId }) => ({
        accountId,
        assetId,
      })),
    );
  const movements: Map<PositionId, UnbookedMovement[]> = groupBy(
    await unsafeAsDepository(ctx, (depository) =>
      unbookedMovements(
        depository,
        date,
        broken.flatMap(({ positions }) => positions),
      ),
    ),
    positionId,
  );

  const breaks = broken.map(({ account, security, own, register, positions }): Break => {
    const show = security ? formatShares : fromUnits;
    const all = positions.flatMap((position) => movements.get(positionId(position)) ?? []);
    const candidates = [...all.map((one) => [one]), ...groupBy(all, ({ state }) => state).values(), all];
    const exact = candidates.find((some) => sumUnits(some.map(({ amount }) => toUnits(amount))) === own - register);
    const causes = (exact ?? all).slice(0, CAUSES_LISTED).map((movement) => describeMovement(movement, show));
    if (!keepers.has(account)) causes.push(t("贵机构名下没有该账户", "Your firm has no such account"));
    else if (positions.length === 0) causes.push(t("没有该证券代码", "No security has that code"));
    return {
      account,
      security,
      ownFigure: show(own),
      registerFigure: show(register),
      difference: show(own - register),
      isExplained: exact !== undefined,
      causes,
    };
  });
  return {
    date,
    matched: lines.size - broken.length,
    breakCount: breaks.length,
    breaks,
    ignoredColumns,
    restoredCount: restored.length,
    restored: restored.slice(0, RESTORED_LISTED),
  };
}

export function breaksDownload({ date, breaks }: Reconciliation, format: "csv" | "xlsx", locale: Locale): Download {
  const title = t("对账差异", "Breaks")[locale];
  const names = ["account", "security", "ownFigure", "registerFigure", "difference"] as const;
  return tableDownload(`${title}_${date}`, format, {
    title,
    columns: [...names, "explanation" as const, "date" as const].map((name, index) => ({
      header: terms[name][locale],
      kind: index >= 2 && index < 5 ? "figure" : "text",
    })),
    batches: [breaks.map((row) => [...names.map((name) => row[name]), joinTexts(row.causes, "; ")[locale], date])],
  });
}
