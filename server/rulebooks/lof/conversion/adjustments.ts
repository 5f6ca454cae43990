import { and, eq, lte, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { funds } from "@/db/schema/lof";
import { conversions } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { counted, headed, joinTexts, t } from "@/lib/text";
import type { Book } from "@/server/engine/book";
import type { Instruction } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext, PrivilegedActorContext } from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, organisationCode, securityCode, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type AccountFinder, loadAccountFinder } from "@/server/register/accounts/accounts";
import { freeUp, type HoldChange, recordHoldChanges } from "@/server/register/holdings/encumbrances";
import { fundLabel } from "@/server/register/shown/fund-label";
import { loadFundFinder } from "@/server/rulebooks/lof/funds/funds";
import { withBook } from "@/server/settlement/ledger";
import { type Adjustment, loadAdjustmentDoubter } from "./doubts";
import { changeLegs } from "./legs";
import { conversionArticle as article } from "./plan";
import { showAdjustments } from "./shown";

const adjustmentRow = form({
  fund: securityCode({ pick: "ownFund" }),
  account: investorAccount(),
  direction: valid.choice({ increase: t("调增", "Increase"), decrease: t("调减", "Decrease") }),
  shares: valid.shares(),
  lotDate: valid.date().optional(),
  distributor: organisationCode({
    pick: "seller",
    hint: t("账号在多处托管时填写", "Only where the number is kept in several places"),
  }).optional(),
  subAccount: subAccount().optional(),
});

/** Finds only accounts that have held one of this manager's funds, so that it cannot probe for any other. */
function loadHolderFinder({ tx, actor }: PrivilegedActorContext, numbers: string[]): Promise<AccountFinder> {
  const everHeld = sql`exists (
    select from ${balances} join ${funds} on ${funds.id} = ${balances.assetId}
    where ${balances.accountId} = ${accounts.id} and ${funds.managerOrgId} = ${actor.orgId}
  )`;
  return loadAccountFinder(tx, numbers, and(eq(accounts.kind, "open_fund"), everHeld));
}

/** Books one adjustment, or refuses it. Returns the holds that it lifted. */
function postAdjustment(book: Book, instruction: Instruction): HoldChange[] {
  const lifted: HoldChange[] = [];
  for (const leg of instruction.legs) {
    // A decrease that names no lot takes pledged and frozen shares too, if the free ones are too few.
    if (leg.take && !leg.take.registeredOn) lifted.push(...freeUp(book, leg, -leg.amount));
  }
  const { settled } = book.post(instruction);
  if (settled) return lifted;
  throw new Refusal(
    "INSUFFICIENT_SHARES",
    t("该账户或该明细的份额不足以调减。", "The account, or its named lot, has fewer shares than this takes."),
    { field: "shares" },
  );
}

async function bookAdjustments(ctx: DepositoryContext, adjustments: Adjustment[]): Promise<void> {
  const instructions = adjustments.map(
    (adjustment): Instruction => ({
      kind: "lof.adjustment",
      reference: `${adjustment.fund.code}/${adjustment.conversion.baseDay}`,
      legs: changeLegs(adjustment.fund, ctx.today, adjustment, adjustment.lotDate),
    }),
  );
  const positions = instructions.flatMap(({ legs }) => legs);
  const lifted = await withBook(ctx, positions, (book) =>
    checkRows(instructions, (instruction) => postAdjustment(book, instruction)),
  );
  await recordHoldChanges(ctx, lifted.flat());
}

/**
 * Behind `adjustments.enter`, `adjustments.submit` and `adjustments.upload`.
 * Off-exchange, the manager works out each account's change, and the register books it (2024 guide §9.6).
 */
export const adjustmentIntake: Intake<typeof adjustmentRow> = {
  key: "lof-adjustments",
  title: t("场外折算调整", "Off-exchange adjustments"),
  row: adjustmentRow,
  async apply(ctx, rows) {
    const { tx, actor, today } = ctx;
    const findFund = await loadFundFinder(tx, eq(funds.managerOrgId, actor.orgId));
    const directory = await loadDirectory(tx);
    const converting = await tx
      .select()
      .from(conversions)
      .where(and(anyOf(conversions.status, ["scheduled", "ready", "processed"]), lte(conversions.baseDay, today)));
    const doubtAdjustment = await loadAdjustmentDoubter(ctx, rows, converting);
    const numbers = rows.map((row) => row.account);
    // The accounts are the distributors'.
    const findAccount = await unsafeAsDepository(ctx, (depository) => loadHolderFinder(depository, numbers));
    const adjustments = checkRows(rows, (row, rowNumber) => {
      const fund = findFund(row.fund);
      const conversion = converting.find(({ fundId }) => fundId === fund.id);
      if (!conversion)
        throw new Refusal(
          "NO_CONVERSION",
          t(
            "场外调整须在折算基准日至结果确认之间发送。",
            "Adjustments are sent between a conversion's base day and its confirmation.",
          ),
          { field: "fund", article },
        );
      if (row.lotDate && row.lotDate > today)
        throw new Refusal("DATE_IN_FUTURE", t("登记日期不能晚于今日。", "A lot cannot be dated after today."), {
          field: "lotDate",
        });
      const keeperId = row.distributor ? directory.require(row.distributor, "distributor").id : undefined;
      const account = findAccount(row.account, "account", { keeperId, subAccount: row.subAccount });
      const change = row.direction === "increase" ? toUnits(row.shares) : -toUnits(row.shares);
      const adjustment = {
        fund,
        conversion,
        account,
        accountId: account.id,
        assetId: fund.id,
        change,
        lotDate: row.lotDate,
      };
      doubtAdjustment(adjustment, rowNumber);
      return adjustment;
    });
    showAdjustments(ctx.effect, adjustments);
    // Only the depository writes the ledger.
    await unsafeAsDepository(ctx, (depository) => bookAdjustments(depository, adjustments));
    const names = distinct(rows.map((row) => row.fund)).map((code) => fundLabel(findFund(code)));
    const message = t(`已登记 ${rows.length} 笔调整。`, `Booked ${counted(rows.length, "adjustment")}.`);
    return { message: headed(joinTexts(names), message) };
  },
};
