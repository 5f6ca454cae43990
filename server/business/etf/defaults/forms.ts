import { and, eq, gt, isNull } from "drizzle-orm";
import { insertRows } from "@/db/bulk";
import { accounts } from "@/db/schema/custody";
import { disposalDeclarations, etfDefaults, etfs } from "@/db/schema/etf";
import { netDeliveries } from "@/db/schema/exchange";
import { etfGuide } from "@/lib/articles";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { applicationForm } from "@/server/applications/form";
import { closeDefaultExceptions } from "@/server/business/custody/net-cash";
import { endMeasures } from "@/server/business/custody/risk-measures";
import { FEE_ACCOUNT, payCash } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { withBook } from "@/server/settlement/ledger";
import { checkRows } from "@/server/validation/batch";
import { investorAccount, subAccount } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { etfField } from "../funds";
import { openCashDefaults, reviewDefault } from "./cash";

const article = etfGuide("5.3");

const declaredRow = form({
  account: investorAccount({ pick: "securitiesAccount" }),
  subAccount: subAccount().optional(),
  security: etfField("etf"),
  quantity: v.shares({ decimals: 0 }),
});

/** Appendix 16 */
export const disposalDeclarationForm = applicationForm({
  key: "etf.disposal_declaration",
  title: t("待处分证券申报", "Declare what to withhold"),
  roles: ["broker", "custodian"],
  article,
  fields: form({
    rows: v.rows(declaredRow, {
      max: 500,
      hint: t(
        "前一交易日净买入的 ETF，按扣划顺序。须在最终交收时点前获批。",
        "The last trading day's net purchases, in the order to take them. It must be approved before final settlement.",
      ),
    }),
  }),
  async takeEffect(ctx, { applicant, data: { rows } }) {
    const { tx } = ctx;
    const d = netDeliveries;
    const pending = await tx
      .select({ delivery: d, account: accounts, code: etfs.code })
      .from(d)
      .innerJoin(accounts, eq(accounts.id, d.accountId))
      .innerJoin(etfs, eq(etfs.id, d.assetId))
      .where(and(isNull(d.settledAt), eq(d.participantOrgId, applicant.id), gt(d.quantity, "0")));
    const declared = checkRows(rows, (row) => {
      const { delivery } =
        pending.find(
          ({ account, code }) =>
            account.number === row.account &&
            code === row.security &&
            (row.subAccount ?? account.subAccount) === account.subAccount,
        ) ?? {};
      if (delivery && toUnits(row.quantity) <= toUnits(delivery.quantity)) {
        return {
          participantOrgId: applicant.id,
          date: ctx.calendar.next(delivery.tradeDate),
          accountId: delivery.accountId,
          assetId: delivery.assetId,
          quantity: row.quantity,
        };
      }
      throw new Refusal(
        "OUT_OF_RANGE",
        t(
          "超过了该账户尚待交收的净买入数量。",
          "That is more than this account has bought, net, and is still to receive.",
        ),
        { field: "quantity", article },
      );
    });
    await tx.delete(disposalDeclarations).where(eq(disposalDeclarations.participantOrgId, applicant.id));
    await insertRows(tx, disposalDeclarations, declared);
    return t("如发生透支，先扣划所申报的证券。", "If the reserve is overdrawn, these are withheld first.");
  },
});

export const resumptionForm = applicationForm({
  key: "etf.resumption",
  title: t("恢复 ETF 结算业务", "Resume ETF business"),
  roles: ["broker", "custodian"],
  article,
  fields: form({ reason: v.longText({ label: t("情况说明", "What happened") }) }),
  async takeEffect(ctx, { applicant }) {
    const { tx, now } = ctx;
    const [open] = await openCashDefaults(tx, eq(etfDefaults.participantOrgId, applicant.id));
    if (!open)
      throw new Refusal("NOT_FOUND", t("贵机构没有未了结的资金交收违约。", "Your firm has no open cash default."), {
        article,
      });
    const { id, status, penalty, outstanding, cashAccountId, date } = await reviewDefault(ctx, open);
    const legs = payCash({ from: cashAccountId, to: FEE_ACCOUNT, amount: toUnits(penalty) });
    const [owed, fine] = [withSeparators(outstanding ?? "0"), withSeparators(penalty)];
    if (
      status !== "cured" ||
      !(await withBook(ctx, legs, (book) => book.post({ kind: "etf.penalty", reference: date, legs }).settled))
    ) {
      throw new Refusal(
        "INSUFFICIENT_CASH",
        t(
          `须先补足透支 ${owed} 元，并备足违约金 ${fine} 元。`,
          `First pay in the overdraft of ${owed}, and the penalty of ${fine}.`,
        ),
        { article },
      );
    }
    await tx.update(etfDefaults).set({ status: "resolved", closedAt: now }).where(eq(etfDefaults.id, id));
    await endMeasures(ctx, applicant.id, "default");
    await closeDefaultExceptions(ctx, cashAccountId);
    return t(
      `已收取违约金 ${fine} 元，待处分证券已返还，限制已解除。`,
      `The penalty of ${fine} is taken, what was withheld is returned, and the restrictions are lifted.`,
    );
  },
});
