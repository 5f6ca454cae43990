import { eq } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { Firm } from "@/server/platform/access/organisations";
import { applicationForm } from "@/server/platform/applications/form";
import type { DepositoryContext } from "@/server/platform/context/context";
import { offTradingDay } from "@/server/platform/validation/doubts/dates";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { cancelHoldings } from "@/server/register/holdings/deregistration";
import { setSecuritiesListed } from "@/server/register/reference/securities";
import { openCashAccounts, openSecuritiesAccounts } from "@/server/rulebooks/etf/funds/accounts";
import {
  createEtf,
  type Etf,
  etfField,
  etfFields,
  managedEtf,
  requireRunning,
} from "@/server/rulebooks/etf/funds/funds";
import { kindsOf, pendingOn } from "@/server/settlement/commitments/pending";
import { showExit, showNewEtf } from "./shown-funds";

const article = etfGuide("1.3.1");

/** For a fund that is registered already, whose holders then come in by the register import. */
export const establishedFundForm = applicationForm({
  key: "etf.setup",
  title: t("已成立 ETF 的登记资料", "Set up an established ETF"),
  roles: ["manager"],
  article,
  fields: form({
    ...etfFields.shape,
    registrationDay: valid.date({ hint: t("份额初始登记日", "When its shares were first registered") }),
  }),
  cosigner: ({ custodian }) => custodian,
  async takeEffect(ctx, { applicant, data }) {
    if (data.registrationDay > ctx.today)
      throw new Refusal("DATE_IN_FUTURE", t("日期不能晚于今日。", "The date cannot be after today."), {
        field: "registrationDay",
      });
    const etf = await createEtf(ctx, applicant, data, data.registrationDay);
    const cashAccounts = await openCashAccounts(ctx, etf);
    const securitiesAccounts = await openSecuritiesAccounts(ctx, etf);
    const numbers = [...cashAccounts, ...securitiesAccounts].join(", ");
    showNewEtf(ctx, etf, applicant);
    ctx.effect.fact(t("开立的资金账户", "Cash accounts to open"), cashAccounts.join(", "));
    const dayName = t("份额初始登记日", "The registration day");
    ctx.effect.doubt(offTradingDay(ctx.calendar, data.registrationDay, dayName, "registrationDay"));
    return t(`${etf.code} 已建立，其账户为 ${numbers}。`, `${etf.code} is set up, with the accounts ${numbers}.`);
  },
});

async function requireNothingPending(ctx: DepositoryContext, { id, code }: Etf): Promise<void> {
  const pending = await pendingOn(ctx, { assetIds: [id] });
  if (pending.length === 0) return;
  const kinds = kindsOf(pending);
  throw new Refusal(
    "BUSINESS_PENDING",
    t(`${code} 尚有未了结的业务：${kinds.zh}。`, `${code} still has something pending: ${kinds.en}.`),
    { field: "fund" },
  );
}

/** A manager's running fund, in which no business is pending, so that its whole register may change. */
export async function quietEtf(ctx: DepositoryContext, { id }: Firm, code: string): Promise<Etf> {
  const etf = await managedEtf(ctx.tx, id, code);
  requireRunning(etf);
  await requireNothingPending(ctx, etf);
  return etf;
}

export const exitForm = applicationForm({
  key: "etf.exit",
  title: t("ETF 退出登记", "Take an ETF off the register"),
  roles: ["manager"],
  article: etfGuide("6.1"),
  fields: form({ fund: etfField(), announcement: valid.file() }),
  async takeEffect(ctx, { applicant, data, number }) {
    const etf = await quietEtf(ctx, applicant, data.fund);
    const { id, code } = etf;
    await showExit(ctx, etf);
    const keepers = await cancelHoldings(ctx, [id], { kind: "etf.deregistration", reference: number });
    await ctx.tx.update(etfs).set({ exitedOn: ctx.today }).where(eq(etfs.id, id));
    await setSecuritiesListed(ctx.tx, [id], false);
    const message = t(
      `${code} 已退出登记，份额已注销。`,
      `${code} has left the register, and its shares are cancelled.`,
    );
    await notify(
      ctx,
      distinct(keepers).map((orgId) => ({ orgId, message, page: linkTo("holdings", { tab: "movements" }) })),
    );
    return message;
  },
});
