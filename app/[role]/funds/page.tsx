"use client";
import type { ReactElement, ReactNode } from "react";
import { CommandButton, type LoadValues, RowCommand } from "@/app/_ui/forms/command-button";
import { useListState } from "@/app/_ui/lists/list-state";
import { useSay } from "@/app/_ui/shell/locale";
import { ListTabs, Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import type { AnyRow, Cell } from "@/lib/table";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";

/** A NAV that is sent again corrects the first, so the dialog shows the one that stands. */
const storedNav =
  (fund: unknown, navDate: string): LoadValues =>
  async (firstRow) =>
    fund ? { nav: (await firstRow("funds.navs", { filters: { fund, navDate } }))?.nav } : undefined;

/** The list carries fee tiers as JSON. */
const tiersOf = (cell: Cell | undefined): unknown => (typeof cell === "string" ? JSON.parse(cell) : undefined);

export default function FundsPage(): ReactElement {
  const say = useSay();
  const { today, may, role } = usePortal();
  const [{ filters, to }] = useListState();
  const lastDayInView = to && to < today ? to : today;
  const changeDistributor = (row: AnyRow): ReactNode => (
    <RowCommand
      path="funds.setDistributor"
      label={say("修改", "Change")}
      fixed={{ fund: row.fund, distributor: row.distributor }}
      initial={{
        ...row,
        effectiveFrom: String(row.effectiveFrom) > today ? row.effectiveFrom : undefined,
        offExchangePurchaseFees: tiersOf(row.offExchangePurchaseFees),
        offExchangeRedemptionFees: tiersOf(row.offExchangeRedemptionFees),
      }}
    />
  );
  return (
    <Page actions={role === "manager" && <ApplyButton form="lof.setup" />}>
      <ListTabs
        tabs={[
          {
            tab: "funds",
            title: t("基金", "Funds"),
            path: "funds.list",
            link: { column: "fund", page: ({ fund }) => linkTo("funds", { record: fund }) },
            empty: say("还没有基金。基金由管理人申请登记。", "No funds yet. A manager sets one up by application."),
            rowActions:
              may("funds.sendNav") || may("funds.setListed")
                ? ({ fund, listed }) => (
                    <>
                      <RowCommand
                        path="funds.sendNav"
                        fixed={{ fund }}
                        initial={{ date: today }}
                        load={storedNav(fund, today)}
                      />
                      <RowCommand path="funds.setListed" fixed={{ fund }} initial={{ listed }} />
                    </>
                  )
                : undefined,
          },
          {
            tab: "navs",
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
          },
          {
            tab: "statuses",
            title: t("状态", "Status"),
            path: "funds.statuses",
            tools: role === "manager" && (
              <>
                <CommandButton path="funds.setStatus" initial={{ fund: filters.fund }} />
                <ApplyButton form="lof.status_change" data={{ fund: filters.fund }} />
              </>
            ),
          },
          {
            tab: "distributors",
            title: t("销售机构", "Distributors"),
            path: "funds.distributors",
            tools: <CommandButton path="funds.setDistributor" initial={{ fund: filters.fund }} />,
            rowActions: may("funds.setDistributor") ? changeDistributor : undefined,
          },
          { tab: "holders", title: t("持有人名册", "Holder register"), path: "funds.holders" },
          { tab: "accounts", title: t("账户资料", "Account data"), path: "funds.holderAccounts" },
          { tab: "transactions", title: t("交易数据", "Transactions"), path: "funds.transactions" },
          { tab: "reconciliation", title: t("份额对账", "Reconciliation"), path: "funds.reconciliation" },
        ]}
      />
    </Page>
  );
}
