"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, type LoadValues, RowCommand } from "@/app/_ui/forms/command-button";
import type { StartingValues } from "@/app/_ui/forms/form-values";
import { useListInView } from "@/app/_ui/lists/list-state";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";

/** A NAV that is sent again corrects the first, so the dialog shows the one that stands. */
const storedNav =
  (fund: string | undefined, navDate: string): LoadValues<StartingValues<"funds.sendNav">> =>
  async (firstRow): Promise<StartingValues<"funds.sendNav"> | undefined> => {
    if (!fund) return undefined;
    const stored = await firstRow("funds.navs", { filters: { fund, navDate } });
    return { nav: stored?.nav };
  };

/** The list carries fee tiers as JSON, in the shape in which they were entered. */
const tiersOf = <Tiers,>(json: string | null): Tiers | undefined => (json === null ? undefined : JSON.parse(json));

function ChangeDistributor({ row }: { row: Row<"funds.distributors"> }): ReactNode {
  const say = useSay();
  const { today } = usePortal();
  const { fund, distributor, channel, discountFloor, effectiveFrom } = row;
  if (distributor === null) return null;
  const initial: StartingValues<"funds.setDistributor"> = {
    channel,
    discountFloor,
    effectiveFrom: effectiveFrom > today ? effectiveFrom : undefined,
    offExchangeSubscriptionFees: tiersOf(row.offExchangeSubscriptionFees),
    offExchangePurchaseFees: tiersOf(row.offExchangePurchaseFees),
    offExchangeRedemptionFees: tiersOf(row.offExchangeRedemptionFees),
  };
  return (
    <RowCommand
      path="funds.setDistributor"
      label={say("修改", "Change")}
      fixed={{ fund, distributor }}
      initial={initial}
    />
  );
}

export default function FundsPage(): ReactElement {
  const say = useSay();
  const { today, may, role } = usePortal();
  const { filters, to } = useListInView<"funds.navs" | "funds.statuses" | "funds.distributors">();
  const lastDayInView = to && to < today ? to : today;
  return (
    <Page actions={role === "manager" && <ApplyButton form="lof.setup" />}>
      <ListTabs
        page="funds"
        tabs={{
          funds: listTab({
            title: t("基金", "Funds"),
            path: "funds.list",
            link: { column: "fund", page: ({ fund }) => linkTo("funds", { record: fund }) },
            empty: say("还没有基金。基金由管理人申请登记。", "No funds yet. A manager sets one up by application."),
            rowActions:
              may("funds.sendNav") || may("funds.setListed")
                ? ({ fund, listed, suspended, status }) => (
                    <>
                      <RowCommand
                        path="funds.sendNav"
                        fixed={{ fund }}
                        initial={{ date: today }}
                        load={storedNav(fund, today)}
                      />
                      <RowCommand path="funds.setListed" fixed={{ fund }} initial={{ listed }} />
                      {status !== "terminated" &&
                        (suspended === "true" ? (
                          <RowCommand path="funds.resume" label={say("恢复", "Resume")} fixed={{ fund }} />
                        ) : (
                          <RowCommand path="funds.suspend" label={say("暂停", "Suspend")} fixed={{ fund }} />
                        ))}
                    </>
                  )
                : undefined,
          }),
          navs: listTab({
            title: t("净值", "NAV"),
            path: "funds.navs",
            tools: (
              <CommandButton
                path="funds.sendNav"
                opensFromLink
                initial={{ fund: filters.fund, date: lastDayInView }}
                load={storedNav(filters.fund, lastDayInView)}
              />
            ),
          }),
          statuses: listTab({
            title: t("状态", "Status"),
            path: "funds.statuses",
            tools: role === "manager" && (
              <>
                <CommandButton path="funds.setStatus" initial={{ fund: filters.fund }} />
                <ApplyButton form="lof.status_change" data={{ fund: filters.fund }} />
              </>
            ),
          }),
          distributors: listTab({
            title: t("销售机构", "Distributors"),
            path: "funds.distributors",
            tools: <CommandButton path="funds.setDistributor" initial={{ fund: filters.fund }} />,
            rowActions: may("funds.setDistributor") ? (row) => <ChangeDistributor row={row} /> : undefined,
          }),
          holders: listTab({ title: t("持有人名册", "Holder register"), path: "funds.holders" }),
          accounts: listTab({ title: t("账户资料", "Account data"), path: "funds.holderAccounts" }),
          transactions: listTab({ title: t("交易数据", "Transactions"), path: "funds.transactions" }),
          reconciliation: listTab({ title: t("份额对账", "Reconciliation"), path: "funds.reconciliation" }),
        }}
      />
    </Page>
  );
}
