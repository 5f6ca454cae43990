import { and, eq, isNotNull, isNull, lt, or, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { literal } from "@/db/expressions";
import { etfs } from "@/db/schema/etf";
import { etfOfferings, etfSubscriptions } from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { groupBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { etfOfferingOutcomes } from "@/lib/rulebooks/etf-offering/choices";
import { t } from "@/lib/text";
import { interestOn, lastCreditDay } from "@/server/clearing/intake/subscription-rules";
import { calendarDaysBetween, earlierOf, type IsoDate } from "@/server/engine/dates";
import { BANK_ACCOUNT, ESCROW_ACCOUNT, type Instruction, payCash } from "@/server/engine/instruction";
import { Dec, fromUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Step } from "@/server/platform/timetable/timetable";
import { settlementAccount, telephone } from "@/server/platform/validation/codes";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { reserveOf } from "@/server/rulebooks/etf/funds/funds";
import { PROCEEDS_TIME } from "@/server/rulebooks/etf/hours";
import { postAll } from "@/server/settlement/ledger";
import { isDone, offeringForm, onDay, type When } from "./milestone";
import { dayOf, type EtfOffering, loadOfferings, takes, updateOffering } from "./offering";
import { cashAccountsForm, cashApplicationDue } from "./preparation";
import { showProceeds } from "./shown-cash";

const article = etfGuide("2.2.3");
type Subscription = typeof etfSubscriptions.$inferSelect;
export const PROCEEDS_DAY = 3;
export const isOnline = (offering: EtfOffering): boolean => takes(offering, "online_cash");

export const validSubscriptions = ({ tx }: DepositoryContext, { id }: EtfOffering): Promise<Subscription[]> =>
  tx
    .select()
    .from(etfSubscriptions)
    .where(and(eq(etfSubscriptions.etfId, id), anyOf(etfSubscriptions.status, ["paid", "registered"])))
    .orderBy(etfSubscriptions.id);

/** From N+1 up to the day before `until`. */
export const interestUntil = (
  { interestRate }: EtfOffering,
  { validAmount, dueOn }: Pick<Subscription, "validAmount" | "dueOn">,
  until: IsoDate,
): Units => interestOn(new Dec(validAmount ?? 0).times(Math.max(0, calendarDaysBetween(dueOn, until))), interestRate);

/** One sum to each reserve. */
export const refundsOf = (
  { code }: EtfOffering,
  from: number,
  refunds: { cashAccountId: number; amount: Units }[],
): Instruction[] =>
  [
    ...groupBy(
      refunds.filter(({ amount }) => amount > 0n),
      ({ cashAccountId }) => cashAccountId,
    ),
  ].map(([to, own]) => ({
    kind: "etf.refund",
    reference: code,
    legs: payCash({ from, to, amount: sumUnits(own.map(({ amount }) => amount)) }),
  }));

export const cashTransferForm = offeringForm({
  key: "etf.cash_transfer",
  title: t("网上发售认购资金划款申请", "Apply for the subscription cash"),
  article,
  by: "manager",
  isCosigned: true,
  due: cashApplicationDue,
  applies: isOnline,
  after: [cashAccountsForm],
  fields: form({
    account: settlementAccount({ pick: "cashAccount", label: t("收款备付金账户", "Reserve that receives the cash") }),
    contactName: valid.text(),
    telephone: telephone(),
  }),
  async effect(ctx, offering, { data }) {
    const reserve = reserveOf(offering);
    requireSame(data.account, (await loadAccountsById(ctx.tx, [reserve]))(reserve).number, "account");
    const day = dayOf(ctx, offering, PROCEEDS_DAY);
    await showProceeds(ctx, offering, day);
    if (offering.lastDayRatio) await payProceeds(ctx, offering);
    return t(
      `有效认购资金自 ${day} 起划入 ${data.account}。`,
      `The valid subscriptions go to ${data.account} from ${day}.`,
    );
  },
});

export const proceedsDue: When = onDay(PROCEEDS_DAY, PROCEEDS_TIME);

/** For an offering whose two applications are approved. */
export async function payProceeds(ctx: DepositoryContext, offering: EtfOffering): Promise<void> {
  if (offering.proceedsPaidAt || ctx.now < proceedsDue(ctx, offering)) return;
  const amount = sumUnits(
    (await validSubscriptions(ctx, offering)).map(({ validAmount }) => toUnits(validAmount ?? "0")),
  );
  if (amount > 0n)
    await postAll(ctx, [
      {
        kind: "etf.subscription",
        reference: offering.code,
        legs: payCash({ from: ESCROW_ACCOUNT, to: reserveOf(offering), amount }),
      },
    ]);
  await updateOffering(ctx, offering, { proceedsPaidAt: ctx.now });
  await creditInterest(ctx, offering);
  const message = t(
    `${offering.code} 的网上认购资金 ${withSeparators(fromUnits(amount))} 元已划付。`,
    `The online subscriptions to ${offering.code}, ${withSeparators(fromUnits(amount))}, are paid over.`,
  );
  await notify(
    ctx,
    [offering.managerOrgId, offering.custodianOrgId].map((orgId) => ({
      orgId,
      message,
      page: linkTo("cash", { tab: "statement" }),
    })),
  );
}

/** What the bank has struck so far, less what is paid. */
async function creditInterest(ctx: DepositoryContext, offering: EtfOffering): Promise<void> {
  const struck = lastCreditDay(ctx.today);
  const end = dayOf(ctx, offering, PROCEEDS_DAY);
  const total = sumUnits(
    (await validSubscriptions(ctx, offering)).map((order) => interestUntil(offering, order, earlierOf(struck, end))),
  );
  const amount = total - toUnits(offering.interestCredited);
  if (amount <= 0n) return;
  await postAll(ctx, [
    {
      kind: "etf.interest",
      reference: offering.code,
      legs: payCash({ from: BANK_ACCOUNT, to: reserveOf(offering), amount }),
    },
  ]);
  await updateOffering(ctx, offering, { interestCredited: fromUnits(total) });
}

export const proceedsStep: Step = {
  key: "etf.proceeds",
  label: t("划付 ETF 认购资金与利息", "Pay ETF subscription cash and its interest over"),
  at: PROCEEDS_TIME,
  phase: "gross_settlement",
  roles: [],
  async run(ctx) {
    const totalInterest = sql`(
      select sum(${etfSubscriptions.interest}) from ${etfSubscriptions} where ${etfSubscriptions.etfId} = ${etfs.id}
    )`;
    const isOwed = or(isNull(etfOfferings.proceedsPaidAt), lt(etfOfferings.interestCredited, totalInterest));
    const hasNotFailed = sql`${etfOfferings.outcome} is distinct from ${literal(etfOfferingOutcomes, "failed")}`;
    const due = await loadOfferings(ctx, and(isNotNull(etfOfferings.lastDayRatio), hasNotFailed, isOwed));
    for (const offering of due.filter((candidate) => isDone(candidate, cashTransferForm.key)))
      await (offering.proceedsPaidAt ? creditInterest : payProceeds)(ctx, offering);
    return { processed: due.length, failed: 0 };
  },
};
