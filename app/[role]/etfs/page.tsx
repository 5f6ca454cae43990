"use client";
import type { ReactElement, ReactNode } from "react";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { useListState } from "@/app/_ui/lists/list-state";
import { useSay } from "@/app/_ui/shell/locale";
import { ListTabs, Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import type { AnyRow } from "@/lib/table";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";
import { PcfButton, UploadPcfButton } from "./pcf-dialogs";

export default function EtfsPage(): ReactElement {
  const say = useSay();
  const { may, role, today } = usePortal();
  const [{ filters, to }] = useListState();
  // These commands name no day: they act on the one whose quotas are being set.
  const quotaActions = (row: AnyRow): ReactNode =>
    row.mayChange === "true" && (
      <>
        {row.status !== "approved" && <RowCommand path="etfs.setQuotas" initial={row} fixed={{ fund: row.fund }} />}
        {row.status === "submitted" && (
          <RowCommand path="etfs.confirmQuotas" initial={row} fixed={{ fund: row.fund }} />
        )}
      </>
    );
  return (
    <Page>
      <ListTabs
        tabs={[
          {
            tab: "funds",
            title: t("基金", "Funds"),
            path: "etfs.list",
            tools: (
              <>
                <ApplyButton form="etf.setup" />
                <ApplyButton form="etf.netted_creation" />
                <ApplyButton form="etf.standardisation" />
                <UploadButton path="goldAccounts" />
              </>
            ),
            rowActions: may("etfs.suspend")
              ? ({ fund, status }) => (
                  <RowCommand path="etfs.suspend" fixed={{ fund }} initial={{ suspended: status !== "blocked" }} />
                )
              : undefined,
          },
          {
            tab: "pcfs",
            title: t("申购赎回清单", "PCFs"),
            path: "etfs.pcfs",
            tools: (
              <>
                <CommandButton
                  path="etfs.sendPcf"
                  initial={{ fund: filters.fund, tradeDate: to && to >= today ? to : undefined }}
                />
                <UploadPcfButton />
              </>
            ),
            rowActions: ({ fund, tradeDate }) => <PcfButton fund={String(fund)} tradeDate={String(tradeDate)} />,
            empty:
              role === "manager"
                ? say(
                    "还没有清单。没有当日清单的 ETF 不能申赎。",
                    "No PCFs yet. An ETF takes no orders without the day's.",
                  )
                : undefined,
          },
          {
            tab: "quotas",
            title: t("货币 ETF 额度", "Money ETF quotas"),
            path: "etfs.quotas",
            tools: (
              <CommandButton
                type="primary"
                path="etfs.reportCashAssets"
                opensFromLink
                initial={{ fund: filters.fund }}
              />
            ),
            rowActions: role === "custodian" ? undefined : quotaActions,
          },
          {
            tab: "agents",
            title: t("代办券商", "Agent brokers"),
            path: "etfs.agents",
            tools: (
              <>
                <ApplyButton form="etf.agent_admission" />
                <ApplyButton form="etf.open_dealing" />
                <ApplyButton form="etf.add_agent" />
              </>
            ),
          },
          {
            tab: "investors",
            title: t("特定投资者", "Specific investors"),
            path: "etfs.investors",
            tools: <ApplyButton type="primary" form="etf.specific_investor" />,
          },
          {
            tab: "dividends",
            title: t("分红", "Dividends"),
            path: "etfs.dividends",
            tools: <ApplyButton type="primary" form="etf.dividend" data={{ fund: filters.fund }} />,
            rowActions:
              role === "custodian"
                ? undefined
                : ({ id, status }) =>
                    status === "notified" ? (
                      <RowCommand path="etfs.confirmNotice" fixed={{ id }} />
                    ) : (
                      status === "recorded" && <RowCommand path="etfs.fundDividend" fixed={{ id }} />
                    ),
          },
          { tab: "holders", title: t("持有人名册", "Holders"), path: "etfs.holders" },
          { tab: "bills", title: t("月度账单", "Monthly bills"), path: "etfs.bills" },
        ]}
      />
    </Page>
  );
}
