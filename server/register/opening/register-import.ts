import { and, eq, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { entries } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { investorAccountKinds, type Market } from "@/lib/choices";
import { distinct, keysOf } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { counted, t } from "@/lib/text";
import {
  BANK_ACCOUNT,
  CASH,
  deliver,
  type Instruction,
  ISSUE_ACCOUNT,
  type PositionKey,
  payCash,
} from "@/server/engine/instruction";
import { isWhole, sharesText, toUnits, type Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { requireSettlementDone } from "@/server/platform/timetable/timetable";
import type { OperatorIntake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import {
  investorAccount,
  organisationCode,
  securityCode,
  settlementAccount,
  subAccount,
} from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, loadAccountFinder } from "@/server/register/accounts/accounts";
import { OpenFundMarkets } from "@/server/register/accounts/open-fund-markets";
import { isCashAccount } from "@/server/register/cash/cash";
import { loadOpeningCashDoubter } from "@/server/register/cash/cash-doubts";
import { wholeSharesOnly } from "@/server/register/holdings/holding";
import { loadSecurityFinder } from "@/server/register/reference/securities";
import { namingOnlyRow, showSettlementAccount } from "@/server/register/shown/records";
import { undoUnlessReliedOn } from "@/server/settlement/commitments/undoing";
import { postAll, withBook } from "@/server/settlement/ledger";
import { type DatedLot, openingLotDoubter } from "./opening-lot-doubts";

const OPENING = "register.opening";

/** `reference` is a lot's date, or for cash the account's number. */
type Imported = PositionKey & { reference: string; total: Units };

/** What earlier imports brought in and was not reversed, so that an overlapping file cannot double a balance. */
async function alreadyImported({ tx }: DepositoryContext, numbers: string[]): Promise<Imported[]> {
  const { accountId, assetId, reference } = entries;
  const rows = await tx
    .select({ accountId, assetId, reference, total: sql<string>`sum(${entries.amount})` })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, accountId))
    .where(and(anyOf(accounts.number, distinct(numbers)), eq(entries.kind, OPENING)))
    .groupBy(accountId, assetId, reference)
    .orderBy(reference);
  return rows.map((row) => ({ ...row, total: toUnits(row.total) }));
}

const totalsByKey = (imported: Imported[]): Map<string, Units> =>
  new Map(imported.map(({ accountId, assetId, reference, total }) => [`${accountId}:${assetId}:${reference}`, total]));

const lotRow = form({
  account: investorAccount({ pick: "investorAccount", aliases: ["证券账户", "基金账号"] }),
  security: securityCode({ pick: "security", aliases: ["基金代码"] }),
  quantity: valid.shares({ aliases: ["份额", "持有数量"] }),
  registeredOn: valid.date({ aliases: ["过户日期", "登记日期"] }),
  keeper: organisationCode({
    pick: "organisation",
    hint: t("账号在多处托管时填写", "Only where the number is kept in several places"),
  }).optional(),
  subAccount: subAccount().optional(),
});

type LotRow = z.output<typeof lotRow>;

/** `imported` is how much earlier imports brought in for the same holding and date. `market` is the security's. */
type ReadLot = DatedLot & { imported: Units; account: Account; market: Market };

type LotReader = { readLot: (row: LotRow) => ReadLot; earlierLots: DatedLot[] };

async function loadLotReader(ctx: DepositoryContext, rows: LotRow[]): Promise<LotReader> {
  const { tx } = ctx;
  requireSettlementDone(ctx);
  const numbers = rows.map((row) => row.account);
  const findAccount = await loadAccountFinder(tx, numbers, anyOf(accounts.kind, keysOf(investorAccountKinds)));
  const findSecurity = await loadSecurityFinder(tx);
  const directory = await loadDirectory(tx);
  const earlier = await alreadyImported(ctx, numbers);
  const imported = totalsByKey(earlier);
  const readLot: LotReader["readLot"] = (row) => {
    const keeperId = row.keeper ? directory.require(row.keeper, "keeper").id : undefined;
    const account = findAccount(row.account, "account", { keeperId, subAccount: row.subAccount });
    const { id: assetId, market } = findSecurity(row.security, account.market, "security");
    const quantity = toUnits(row.quantity);
    if (account.market && !isWhole(quantity)) throw wholeSharesOnly("quantity");
    return {
      account,
      market,
      accountId: account.id,
      assetId,
      quantity,
      registeredOn: row.registeredOn,
      imported: imported.get(`${account.id}:${assetId}:${row.registeredOn}`) ?? 0n,
    };
  };
  const earlierLots = earlier.map(({ accountId, assetId, reference, total }) => ({
    accountId,
    assetId,
    quantity: total,
    registeredOn: reference,
  }));
  return { readLot, earlierLots };
}

const lotSubject = ({ account, security, registeredOn }: LotRow): string =>
  `${account} · ${security} · ${registeredOn}`;

/** Behind `openingLots.enter`, `openingLots.submit` and `openingLots.upload`. */
export const lotIntake: OperatorIntake<typeof lotRow> = {
  key: "opening-lots",
  title: t("期初持仓明细", "Opening lots"),
  row: lotRow,
  repeats: "keyed",
  async apply(ctx, rows) {
    const { today } = ctx;
    const { readLot, earlierLots } = await loadLotReader(ctx, rows);
    const doubtLot = openingLotDoubter(ctx, earlierLots);
    const fundMarkets = new OpenFundMarkets();
    const instructions = checkRows(rows, (row, rowNumber): Instruction => {
      const openingLot = readLot(row);
      const { accountId, assetId, quantity, registeredOn, imported } = openingLot;
      if (registeredOn > today) {
        throw new Refusal(
          "DATE_IN_FUTURE",
          t(`登记日期不能晚于今日（${today}）。`, `A lot cannot be dated after today, ${today}.`),
          { field: "registeredOn" },
        );
      }
      if (imported > 0n) {
        throw new Refusal(
          "ALREADY_IMPORTED",
          t(
            "该账户、该证券、该登记日期的期初持仓此前已导入。如需更正，请先全额冲回。",
            "An earlier import brought in this account's lot of this security and date. To replace it, reverse all of it first.",
          ),
          { field: "registeredOn" },
        );
      }
      doubtLot(openingLot, rowNumber);
      fundMarkets.adopt(openingLot.account, openingLot.market, "account");
      const lot = { origin: "opening", registeredOn } as const;
      return {
        kind: OPENING,
        reference: registeredOn,
        legs: deliver({ from: ISSUE_ACCOUNT, to: accountId, assetId, quantity, lot }),
      };
    });
    await postAll(ctx, instructions);
    await fundMarkets.store(ctx);
    const message = t(`已导入 ${rows.length} 条持仓明细。`, `Imported ${counted(rows.length, "lot")}.`);
    return namingOnlyRow(message, rows, lotSubject);
  },
};

/** A mistaken import is corrected by a new entry, while its shares are still there and no order rests on them. */
export async function reverseOpeningLot(ctx: DepositoryContext, row: LotRow): Promise<void> {
  const { readLot } = await loadLotReader(ctx, [row]);
  const { accountId, assetId, quantity, imported } = readLot(row);
  ctx.effect.about(lotSubject(row));
  ctx.effect.aside(t("该日期已导入的数量", "Imported with this date"), sharesText(imported));
  const take = { usableOn: ctx.today, order: "fifo", registeredOn: row.registeredOn } as const;
  const legs = deliver({ from: accountId, to: ISSUE_ACCOUNT, assetId, quantity, take });
  const tooFew = new Refusal(
    "INSUFFICIENT_SHARES",
    t(
      "该登记日期导入且未动用的份额没有这么多。",
      "Fewer shares than that were imported with this date and are still free.",
    ),
    { field: "quantity" },
  );
  if (quantity > imported) throw tooFew;
  await undoUnlessReliedOn(ctx, [row.account], async () => {
    const outcome = await withBook(ctx, legs, (book) =>
      book.post({ kind: OPENING, reference: row.registeredOn, legs }),
    );
    if (!outcome.settled) throw tooFew;
  });
}

const cashRow = form({
  account: settlementAccount({ pick: "cashAccount", aliases: ["资金账户"] }),
  amount: valid.money({ aliases: ["余额", "balance"] }),
});

/** Behind `openingCash.enter`, `openingCash.submit` and `openingCash.upload`. */
export const cashIntake: OperatorIntake<typeof cashRow> = {
  key: "opening-cash",
  title: t("期初资金", "Opening cash"),
  row: cashRow,
  repeats: "keyed",
  async apply(ctx, rows) {
    requireSettlementDone(ctx);
    const numbers = rows.map((row) => row.account);
    const findAccount = await loadAccountFinder(ctx.tx, numbers, isCashAccount);
    const imported = totalsByKey(await alreadyImported(ctx, numbers));
    const doubtOfAmount = await loadOpeningCashDoubter(ctx.tx, numbers);
    const instructions = checkRows(rows, (row, rowNumber): Instruction => {
      const account = findAccount(row.account, "account");
      const key = `${account.id}:${CASH}:${account.number}`;
      if (imported.get(key)) {
        throw new Refusal(
          "ALREADY_IMPORTED",
          t(
            `${row.account} 已有期初资金，其后的变动请用入金或出金。`,
            `${row.account} has its opening cash. Pay in or out to change it.`,
          ),
          { field: "account" },
        );
      }
      imported.set(key, toUnits(row.amount));
      ctx.effect.doubt(doubtOfAmount(account, row.amount), rowNumber);
      return {
        kind: OPENING,
        reference: account.number,
        legs: payCash({ from: BANK_ACCOUNT, to: account.id, amount: toUnits(row.amount) }),
      };
    });
    await postAll(ctx, instructions);
    const [only] = rows;
    if (only && rows.length === 1) await showSettlementAccount(ctx, findAccount(only.account, "account"));
    const message = t(
      `已导入 ${rows.length} 个账户的期初资金。`,
      `Imported the opening cash of ${counted(rows.length, "account")}.`,
    );
    return namingOnlyRow(message, rows, ({ account, amount }) => `${account} · ${withSeparators(amount)}`);
  },
};
