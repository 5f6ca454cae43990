import { and, eq, gt } from "drizzle-orm";
import type { z } from "zod";
import { balances } from "@/db/schema/ledger";
import { securities } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { distinct, groupBy, indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { sharesText, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { Filing } from "@/server/platform/applications/form";
import type { DepositoryContext } from "@/server/platform/context/context";
import { readAttached } from "@/server/platform/uploads/attached";
import { requireSame } from "@/server/platform/validation/repeated-value";
import type { Account } from "@/server/register/accounts/accounts";
import { shenzhenTransferFile } from "@/server/rulebooks/etf-offering/data-files";
import type { EtfOffering } from "@/server/rulebooks/etf-offering/offering";
import { doubtOfUnlisted } from "./doubts";
import { giveToFund, retainedIncome } from "./income";
import { moveSecurities } from "./moves";
import { markTransferred, type TakenParcel } from "./parcels";
import { passOnIncome, returnProRata, type Stake, stakesOf, stillStaked } from "./stakes";

type Row = z.output<typeof shenzhenTransferFile.row>;

/** One security in the subscription account. `unlisted` is what the rows read so far have not sent anywhere. */
type Holding = { code: string; assetId: number; balance: Units; unlisted: Units; stakes: Stake[] };

async function loadHoldings({ tx }: DepositoryContext, deposit: Account, stakes: Stake[]): Promise<Holding[]> {
  const held = await tx
    .select({ code: securities.code, assetId: securities.id, balance: balances.balance })
    .from(balances)
    .innerJoin(securities, eq(securities.id, balances.assetId))
    .where(and(eq(balances.accountId, deposit.id), gt(balances.balance, "0")))
    .orderBy(securities.code);
  const stakesByAsset = groupBy(stakes, ({ assetId }) => assetId);
  return held.map(({ code, assetId, balance }) => ({
    code,
    assetId,
    balance: toUnits(balance),
    unlisted: toUnits(balance),
    stakes: stakesByAsset.get(assetId) ?? [],
  }));
}

function requireAtMost(quantity: Units, most: Units, account: string): void {
  if (quantity <= most) return;
  const shares = sharesText(most);
  throw new Refusal(
    "OUT_OF_RANGE",
    t(
      `${account} 的该证券只剩 ${shares} 股可划转（含红股）。`,
      `Only ${shares} of ${account} are left to move, bonus shares included.`,
    ),
    { field: "quantity" },
  );
}

/** The stakes of the subscriber that a row names as its target. */
function stakesOfTarget({ stakes }: Holding, { targetAccount, targetSubAccount, security }: Row): Stake[] {
  const own = stakes.filter(
    ({ parcel }) => parcel.account === targetAccount && (targetSubAccount ?? parcel.subAccount) === parcel.subAccount,
  );
  if (own.length === 0)
    throw new Refusal(
      "DOES_NOT_MATCH",
      t(
        `${targetAccount} 既不是基金的证券账户，也未在该单元认购 ${security}。`,
        `${targetAccount} is not the fund's account, and did not subscribe ${security} from that unit.`,
      ),
      { field: "targetAccount" },
    );
  if (distinct(own.map(({ parcel }) => parcel.accountId)).length > 1)
    throw new Refusal(
      "REQUIRED",
      t(
        `${targetAccount} 从多个单元认购了 ${security}，请填写单元。`,
        `${targetAccount} subscribed ${security} from several units. Name one.`,
      ),
      { field: "targetSubAccount" },
    );
  return own;
}

type Accounts = { fund: Account; deposit: Account };

/** Returns a function that takes each row off its holding, and marks what a row to a subscriber sends back. */
function rowTaker({ fund, deposit }: Accounts, holdings: Holding[]): (row: Row) => void {
  const byCode = indexBy(holdings, ({ code }) => code);
  const seen = new Set<string>();
  return (row) => {
    const { security, targetAccount = fund.number } = row;
    const isToFund = targetAccount === fund.number;
    const holding = byCode.get(security);
    const key = isToFund ? security : `${security} ${targetAccount} ${row.targetSubAccount ?? ""}`;
    if (!holding || seen.has(key))
      throw new Refusal(
        "NOT_FOUND",
        t(
          `认购专户中没有 ${security}，或它出现了两次。`,
          `The subscription account holds no ${security}, or it is listed twice.`,
        ),
        { field: "security" },
      );
    seen.add(key);
    requireSame(row.account, deposit.number, "account");
    const quantity = toUnits(row.quantity);
    requireAtMost(quantity, holding.unlisted, deposit.number);
    if (isToFund) {
      requireSame(row.targetSubAccount, fund.subAccount, "targetSubAccount");
    } else {
      const own = stakesOfTarget(holding, row);
      requireAtMost(quantity, stillStaked(own), targetAccount);
      returnProRata(own, quantity);
    }
    holding.unlisted -= quantity;
  };
}

/**
 * §3.1.5: empties the subscription account. A row moves a quantity of one security, bonus shares included, to the fund
 * or back to one subscriber. What no row moves is unconfirmed, and goes back to all its subscribers pro rata: if two
 * subscribed 600 and 400 and the fund takes 500, they get back 300 and 200.
 */
export async function transferShenzhen(
  ctx: DepositoryContext,
  offering: EtfOffering,
  { fund, deposit, parcels }: Accounts & { parcels: TakenParcel[] },
  { data, number }: Filing<{ shenzhenFile?: string }>,
): Promise<void> {
  const retained = await retainedIncome(ctx, offering);
  const stakes = stakesOf(parcels, retained);
  const holdings = await loadHoldings(ctx, deposit, stakes);
  const file = await readAttached(ctx, shenzhenTransferFile, data.shenzhenFile);
  if (file.rows.length === 0 && holdings.length > 0) {
    const codes = holdings.map(({ code }) => code).join(", ");
    throw new Refusal(
      "REQUIRED",
      t(
        `认购专户持有 ${codes}，请提交深市过户数据。`,
        `The subscription account holds ${codes}. Attach the Shenzhen file.`,
      ),
      { field: "shenzhenFile", article: etfGuide("3.1.5") },
    );
  }
  file.check(rowTaker({ fund, deposit }, holdings));
  for (const holding of holdings) {
    ctx.effect.doubt(doubtOfUnlisted(holding));
    returnProRata(holding.stakes, holding.unlisted);
  }

  await moveSecurities(
    ctx,
    { kind: "etf.subscription", reference: number },
    holdings.map((holding) => ({
      from: deposit.id,
      to: fund.id,
      assetId: holding.assetId,
      quantity: holding.balance - sumUnits(holding.stakes.map(({ returned }) => returned)),
    })),
  );
  await moveSecurities(
    ctx,
    { kind: "etf.refund", reference: number },
    stakes.map(({ parcel, assetId, returned }) => ({
      from: deposit.id,
      to: parcel.accountId,
      assetId,
      quantity: returned,
    })),
  );
  const ofParcels = stakes.filter(({ income }) => !income);
  await markTransferred(
    ctx,
    ofParcels.map(({ parcel, quantity, returned }) => ({ id: parcel.id, quantity: quantity - returned })),
  );
  await passOnIncome(ctx, stakes, retained);
  const left = await retainedIncome(ctx, offering);
  const bonusShares = left.filter(({ assetId }) => assetId !== CASH);
  await giveToFund(ctx, fund, bonusShares);
}
