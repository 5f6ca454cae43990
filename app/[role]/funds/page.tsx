"use client";
import type { ReactElement } from "react";
import { CommandButton, RowCommand } from "@/app/_ui/command-button";
import { useSay } from "@/app/_ui/locale";
import { ListTabs, Page } from "@/app/_ui/page-frame";
import { usePortal } from "@/app/_ui/portal";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";

export default function FundsPage(): ReactElement {
  const [say, { today, may, role }] = [useSay(), usePortal()];
  return (
    <Page actions={role === "manager" && <ApplyButton form="lof.setup" />}>
      <ListTabs
        tabs={[
          {
            tab: "funds",
            title: t("基金", "Funds"),
            path: "funds.list",
            link: { column: "fund", page: ({ fund }) => `funds/${fund}` },
            empty: say("还没有基金。基金由管理人申请登记。", "No funds yet. A manager sets one up by application."),
            rowActions:
              may("funds.sendNav") || may("funds.setListed")
                ? ({ fund, listed }) => (
                    <>
                      <RowCommand path="funds.sendNav" fixed={{ fund }} initial={{ date: today }} />
                      <RowCommand path="funds.setListed" fixed={{ fund }} initial={{ listed }} />
                    </>
                  )
                : undefined,
          },
          {
            tab: "navs",
            title: t("净值", "NAV"),
            path: "funds.navs",
            tools: <CommandButton path="funds.sendNav" initial={{ date: today }} />,
          },
          {
            tab: "statuses",
            title: t("状态", "Status"),
            path: "funds.statuses",
            tools: role === "manager" && (
              <>
                <CommandButton path="funds.setStatus" />
                <ApplyButton form="lof.status_change" />
              </>
            ),
          },
          {
            tab: "distributors",
            title: t("销售机构", "Distributors"),
            path: "funds.distributors",
            tools: <CommandButton path="funds.setDistributor" />,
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
