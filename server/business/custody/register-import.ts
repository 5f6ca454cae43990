import { and, eq, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { accounts } from "@/db/schema/custody";
import { entries } from "@/db/schema/ledger";
import { investorAccountKinds } from "@/lib/choices";
import { distinct, keysOf } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { counted, t } from "@/lib/text";
import { loadDirectory } from "@/server/access/organisations";
import type { DayContext } from "@/server/context/context";
import { BANK_ACCOUNT, CASH, deliver, type Instruction, ISSUE_ACCOUNT, payCash } from "@/server/engine/instruction";
import { isWhole, toUnits, type Units } from "@/server/engine/money";
import { postAll, withBook } from "@/server/settlement/ledger";
import { requireSettlementDone } from "@/server/timetable/timetable";
import type { UploadKind } from "@/server/uploads/upload";
import { checkRows } from "@/server/validation/batch";
import {
  investorAccount,
  organisationCode,
  securityCode,
  settlementAccount,
  subAccount,
} from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { loadAccountFinder } from "./accounts";
import { isCashAccount } from "./cash";
import { loadSecurityFinder } from "./securities";

const OPENING = "register.opening";

/** What earlier imports brought in and was not reversed, so that an overlapping file cannot double a balance. */
async function alreadyImported({ tx }: DayContext, numbers: string[]): Promise<Map<string, Units>> {
  const { accountId, assetId, reference } = entries;
  const rows = await tx
    .select({ accountId, assetId, reference, total: sql<string>`sum(${entries.amount})` })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, accountId))
    .where(and(anyOf(accounts.number, distinct(numbers)), eq(entries.kind, OPENING)))
    .groupBy(accountId, assetId, reference);
  return new Map(rows.map((row) => [`${row.accountId}:${row.assetId}:${row.reference}`, toUnits(row.total)]));
}

export const wholeSharesOnly = (field: string): Refusal =>
  new Refusal("NOT_WHOLE", t("场内份额须为整数。", "On-exchange shares are whole."), { field });

const lotRow = form({
  account: investorAccount({ pick: "investorAccount", aliases: ["证券账户", "基金账号"] }),
  security: securityCode({ pick: "security", aliases: ["基金代码"] }),
  quantity: v.shares({ aliases: ["份额", "持有数量"] }),
  registeredOn: v.date({ aliases: ["过户日期", "登记日期"] }),
  keeper: organisationCode({
    pick: "organisation",
    hint: t("账号在多处托管时填写", "Only where the number is kept in several places"),
  }).optional(),
  subAccount: subAccount().optional(),
});

type LotRow = z.output<typeof lotRow>;

type OpeningLot = { accountId: number; assetId: number; quantity: Units; imported: Units };

async function loadLotReader(ctx: DayContext, rows: LotRow[]): Promise<(row: LotRow) => OpeningLot> {
  const { tx } = ctx;
  requireSettlementDone(ctx);
  const numbers = rows.map((row) => row.account);
  const findAccount = await loadAccountFinder(tx, numbers, anyOf(accounts.kind, keysOf(investorAccountKinds)));
  const [findSecurity, directory] = [await loadSecurityFinder(tx), await loadDirectory(tx)];
  const imported = await alreadyImported(ctx, numbers);
  return (row) => {
    const keeperId = row.keeper ? directory.require(row.keeper, "keeper").id : undefined;
    const account = findAccount(row.account, "account", { keeperId, subAccount: row.subAccount });
    const assetId = findSecurity(row.security, account.market, "security").id;
    const quantity = toUnits(row.quantity);
    if (account.market && !isWhole(quantity)) throw wholeSharesOnly("quantity");
    return {
      accountId: account.id,
      assetId,
      quantity,
      imported: imported.get(`${account.id}:${assetId}:${row.registeredOn}`) ?? 0n,
    };
  };
}

export const lotUpload: UploadKind<typeof lotRow> = {
  key: "opening-lots",
  title: t("期初持仓明细", "Opening lots"),
  row: lotRow,
  async apply(ctx, rows) {
    const { today } = ctx;
    const readLot = await loadLotReader(ctx, rows);
    const instructions = checkRows(rows, (row): Instruction => {
      const { accountId, assetId, quantity, imported } = readLot(row);
      const { registeredOn } = row;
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
            "该账户、该证券、该登记日期的期初持仓此前已导入。",
            "An earlier import brought in this account's lot of this security and date.",
          ),
          { field: "registeredOn" },
        );
      }
      const lot = { origin: "opening", registeredOn } as const;
      return {
        kind: OPENING,
        reference: registeredOn,
        legs: deliver({ from: ISSUE_ACCOUNT, to: accountId, assetId, quantity, lot }),
      };
    });
    await postAll(ctx, instructions);
    return { message: t(`已导入 ${rows.length} 条持仓明细。`, `Imported ${counted(rows.length, "lot")}.`) };
  },
};

/** A mistaken import is corrected by a new entry, while its shares are still there. */
export async function reverseOpeningLot(ctx: DayContext, row: LotRow): Promise<void> {
  const { accountId, assetId, quantity, imported } = (await loadLotReader(ctx, [row]))(row);
  const take = { usableOn: ctx.today, order: "fifo", registeredOn: row.registeredOn } as const;
  const legs = deliver({ from: accountId, to: ISSUE_ACCOUNT, assetId, quantity, take });
  const reversed =
    quantity <= imported &&
    (await withBook(ctx, legs, (book) => book.post({ kind: OPENING, reference: row.registeredOn, legs }).settled));
  if (reversed) return;
  throw new Refusal(
    "INSUFFICIENT_SHARES",
    t(
      "该登记日期导入且未动用的份额没有这么多。",
      "Fewer shares than that were imported with this date and are still free.",
    ),
    { field: "quantity" },
  );
}

const cashRow = form({
  account: settlementAccount({ pick: "cashAccount", aliases: ["资金账户"] }),
  amount: v.money({ aliases: ["余额", "balance"] }),
});

export const cashUpload: UploadKind<typeof cashRow> = {
  key: "opening-cash",
  title: t("期初资金", "Opening cash"),
  row: cashRow,
  async apply(ctx, rows) {
    requireSettlementDone(ctx);
    const numbers = rows.map((row) => row.account);
    const findAccount = await loadAccountFinder(ctx.tx, numbers, isCashAccount);
    const imported = await alreadyImported(ctx, numbers);
    const instructions = checkRows(rows, (row): Instruction => {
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
      return {
        kind: OPENING,
        reference: account.number,
        legs: payCash({ from: BANK_ACCOUNT, to: account.id, amount: toUnits(row.amount) }),
      };
    });
    await postAll(ctx, instructions);
    return {
      message: t(
        `已导入 ${rows.length} 个账户的期初资金。`,
        `Imported the opening cash of ${counted(rows.length, "account")}.`,
      ),
    };
  },
};
