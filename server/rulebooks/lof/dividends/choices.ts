import { eq, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { corporateActions } from "@/db/schema/corporate-actions";
import { funds } from "@/db/schema/lof";
import { dividendChoices } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { chunksOf, distinct, indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { dividendMethods } from "@/lib/rulebooks/lof/choices";
import { counted, headed, t } from "@/lib/text";
import type { DayContext } from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, securityCode, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountFinder } from "@/server/register/accounts/accounts";
import { fundAnd, loadFundFinder } from "@/server/rulebooks/lof/funds/funds";
import { selectDividends } from "./records";
import { showChoices } from "./shown";

const choiceRow = form({
  fund: securityCode({ pick: "fund" }),
  account: investorAccount({ pick: "investorAccount" }),
  method: valid.choice(dividendMethods, { label: t("分红方式", "Method") }),
  subAccount: subAccount().optional(),
});

/** Keeps an insert under PostgreSQL's limit on the parameters of one statement. */
const CHOICES_PER_INSERT = 5_000;

/** The methods, in any fund, of the accounts that the rows name. */
function storedChoices({ tx }: DayContext, rows: { account: string }[]): Promise<unknown> {
  const { accountId, fundId, method } = dividendChoices;
  const numbers = rows.map(({ account }) => account);
  return tx
    .select({ accountId, fundId, method })
    .from(dividendChoices)
    .innerJoin(accounts, eq(accounts.id, accountId))
    .where(anyOf(accounts.number, numbers))
    .orderBy(accountId, fundId);
}

/** Behind `dividendMethods.enter`, `dividendMethods.submit` and `dividendMethods.upload`. */
export const dividendChoiceIntake: Intake<typeof choiceRow> = {
  key: "lof-dividend-methods",
  title: t("分红方式", "Dividend methods"),
  row: choiceRow,
  repeats: { readState: storedChoices },
  async apply(ctx, rows) {
    const { tx, actor, now } = ctx;
    const findFund = await loadFundFinder(tx, anyOf(funds.code, distinct(rows.map((row) => row.fund))));
    const findAccount = await loadAccountFinder(
      tx,
      rows.map((row) => row.account),
      eq(accounts.orgId, actor.orgId),
    );
    const underWay = await selectDividends(tx, anyOf(corporateActions.status, ["recorded", "funded"]));
    const chosen = checkRows(rows, ({ method, ...row }) => {
      const fund = findFund(row.fund);
      const account = findAccount(row.account, "account", row);
      if ((account.market ?? fund.market) !== fund.market)
        throw new Refusal("WRONG_REGISTER", t("该账户不能持有此基金。", "This account cannot hold that fund."), {
          field: "account",
        });
      if (account.market === "SH" && method === "reinvest") {
        throw new Refusal(
          "CASH_ONLY",
          t("上证 LOF 场内份额只能现金分红。", "Shanghai on-exchange shares take cash only."),
          { field: "method", article: lofGuide2024("8.1") },
        );
      }
      if (underWay.some(({ fundId }) => fundId === fund.id)) {
        throw new Refusal(
          "DIVIDEND_UNDER_WAY",
          t(
            "该基金处于权益分派期间，发放后才能更改分红方式。",
            "This fund is paying a dividend. The method can change once it is paid.",
          ),
          { field: "fund", article: lofGuide2019(9) },
        );
      }
      return { fund, account, method };
    });
    const latest = [...indexBy(chosen, ({ account, fund }) => `${account.id}:${fund.id}`).values()];
    await showChoices(ctx, latest);
    for (const chunk of chunksOf(latest, CHOICES_PER_INSERT)) {
      await tx
        .insert(dividendChoices)
        .values(
          chunk.map(({ account, fund, method }) => ({ accountId: account.id, fundId: fund.id, method, chosenAt: now })),
        )
        .onConflictDoUpdate({
          target: [dividendChoices.accountId, dividendChoices.fundId],
          set: { method: sql`excluded.${sql.identifier(dividendChoices.method.name)}`, chosenAt: now },
        });
    }
    const only = chosen.length === 1 ? chosen[0] : undefined;
    if (only) {
      const { zh, en } = dividendMethods[only.method];
      const message = t(`分红方式已设为“${zh}”。`, `The dividend method is now "${en}".`);
      return { message: headed(fundAnd(only.fund, only.account.number), message) };
    }
    return { message: t(`已设置 ${rows.length} 项分红方式。`, `Set ${counted(rows.length, "dividend method")}.`) };
  },
};
