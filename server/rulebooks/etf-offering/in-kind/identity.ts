import { and, eq, isNull, max, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, copyRows } from "@/db/bulk";
import { lockAccountNumbers } from "@/db/locks";
import { etfOfferings, identityChecks } from "@/db/schema/etf-offering";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { type Text, t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import { DAY_CLOSE } from "@/server/platform/timetable/timetable";
import { dataFile, readAttached } from "@/server/platform/uploads/attached";
import { doubtOfIdentity } from "@/server/platform/validation/doubts/identity";
import { form } from "@/server/platform/validation/schema";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { holderDifference } from "@/server/register/accounts/holder-names";
import { identityFile } from "@/server/rulebooks/etf-offering/data-files";
import { type EtfOffering, spansMarkets, updateOffering } from "@/server/rulebooks/etf-offering/offering";
import {
  BASKET_TRANSFER_KEY,
  fromDay,
  isReviewedByOperator,
  offeringForm,
  onDay,
} from "@/server/rulebooks/etf-offering/timeline/milestone";

const article = etfGuide("3.1.1");
const FIRST_FILING_NO = 1001;

export const filingNumberForm = offeringForm({
  key: "etf.filing_number",
  title: t("申请沪市组合证券申请书号", "Apply for a Shanghai filing number"),
  article,
  by: "manager",
  opens: fromDay(0),
  due: onDay(0),
  applies: spansMarkets,
  optional: true,
  fields: form({}),
  async effect(ctx, offering) {
    // The number is the highest so far plus one. Without a lock, two applications at once would take the same one.
    await lockAccountNumbers(ctx.tx);
    const [last] = await ctx.tx.select({ number: max(etfOfferings.filingNo) }).from(etfOfferings);
    const filingNo = last?.number ? last.number + 1 : FIRST_FILING_NO;
    await updateOffering(ctx, offering, { filingNo });
    return t(`申请书号为 ${filingNo}。`, `The filing number is ${filingNo}.`);
  },
});

type Declared = z.output<typeof identityFile.row>;

function differenceOf(
  { holderName: name, idNumber }: Declared,
  shenzhen?: Account,
  shanghai?: Account,
): Text | undefined {
  if (!shenzhen) return t("没有该证件号码的深圳账户", "no such Shenzhen account has this identity number");
  if (!shanghai) return t("没有该证件号码的上海账户", "no such Shanghai account has this identity number");
  if (shenzhen.fundsOnly) return t("深圳账户不是 A 股账户", "the Shenzhen account is not an A-share account");
  const declared = holderDifference({ name, idNumber }, shenzhen);
  return (
    holderDifference(shenzhen, shanghai) ??
    (declared && t(`与申报的${declared.zh}`, `against the workbook, ${declared.en}`))
  );
}

type IdentityCheck = Omit<typeof identityChecks.$inferInsert, "id">;

/**
 * One result for each pair of accounts. If the workbook repeats a pair, its last row counts. An account is found only
 * together with its identity number, so that the manager learns no name from an account number alone.
 */
async function checkPairs(
  { tx }: DepositoryContext,
  offering: EtfOffering,
  rows: Declared[],
): Promise<IdentityCheck[]> {
  const numbers = rows.flatMap((row) => [row.account, row.shanghaiAccount]);
  const openAccounts = await selectAccounts(
    tx,
    and(anyOf(accounts.number, numbers), eq(accounts.status, "open"), isNull(accounts.dedicatedTo)),
  );
  const known = indexBy(openAccounts, ({ market, number, idNumber }) => `${market}:${number}:${idNumber}`);
  const byPair = indexBy(rows, (row) => row.account + row.shanghaiAccount);
  return [...byPair.values()].map((row) => {
    const shenzhen = known.get(`SZ:${row.account}:${row.idNumber}`);
    const shanghai = known.get(`SH:${row.shanghaiAccount}:${row.idNumber}`);
    return {
      etfId: offering.id,
      managerOrgId: offering.managerOrgId,
      account: row.account,
      shanghaiAccount: row.shanghaiAccount,
      shenzhenName: shenzhen?.name,
      shanghaiName: shanghai?.name,
      shenzhenIdNumber: shenzhen?.idNumber,
      shanghaiIdNumber: shanghai?.idNumber,
      difference: differenceOf(row, shenzhen, shanghai),
    };
  });
}

export const identityCheckForm = offeringForm({
  key: "etf.identity_check",
  title: t("沪深账户同一性检查", "Check that accounts are one holder's"),
  article,
  by: "manager",
  opens: fromDay(0),
  due: onDay(0, DAY_CLOSE),
  applies: spansMarkets,
  optional: true,
  repeatsUntil: BASKET_TRANSFER_KEY,
  fields: form({ workbook: dataFile(identityFile).unwrap() }),
  async effect(ctx, offering, { data }) {
    const { tx } = ctx;
    const { rows, check } = await readAttached(ctx, identityFile, data.workbook);
    check(({ idNumber }, line) => ctx.effect.doubt(doubtOfIdentity(idNumber, "idNumber"), line));
    const results = await checkPairs(ctx, offering, rows);
    const pairs = results.map((row) => row.account + row.shanghaiAccount);
    const isCheckedAgain = anyOf(sql`${identityChecks.account} || ${identityChecks.shanghaiAccount}`, pairs);
    await tx.delete(identityChecks).where(and(eq(identityChecks.etfId, offering.id), isCheckedAgain));
    await copyRows(tx, identityChecks, results);
    const differing = results.filter(({ difference }) => difference).length;
    ctx.effect.fact(t("检查的账户组数", "Pairs to check"), String(results.length));
    if (isReviewedByOperator(ctx)) ctx.effect.fact(t("不一致的组数", "Not one holder's"), String(differing));
    return t(
      `检查 ${results.length} 组账户，其中 ${differing} 组不一致。`,
      `Pairs checked: ${results.length}. Not one holder's: ${differing}.`,
    );
  },
});

/** The account numbers, of both markets, that have passed the identity check for this offering. */
export async function matchedAccounts({ tx }: DepositoryContext, { id }: EtfOffering): Promise<Set<string>> {
  const passed = await tx
    .select()
    .from(identityChecks)
    .where(and(eq(identityChecks.etfId, id), isNull(identityChecks.difference)));
  return new Set(passed.flatMap(({ account, shanghaiAccount }) => [account, shanghaiAccount]));
}
