"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { useListInView } from "@/app/_ui/lists/list-state";
import { type ListTab, ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";
import { PcfButton, UploadPcfButton } from "./pcf-dialogs";

/** These commands name no day: they act on the one whose quotas are being set. */
function quotaActions(row: Row<"etfs.quotas">): ReactNode {
  const { fund, status, directCredit, creationQuota, redemptionQuota } = row;
  if (row.mayChange !== "true") return null;
  return (
    <>
      {status !== "approved" && (
        <RowCommand path="etfs.setQuotas" initial={{ directCredit, creationQuota, redemptionQuota }} fixed={{ fund }} />
      )}
      {status === "submitted" && (
        <RowCommand path="etfs.confirmQuotas" initial={{ creationQuota, redemptionQuota }} fixed={{ fund }} />
      )}
    </>
  );
}

function dividendActions({ id, status }: Row<"etfs.dividends">): ReactNode {
  if (status === "notified") return <RowCommand path="etfs.confirmNotice" fixed={{ id }} />;
  if (status === "recorded") return <RowCommand path="etfs.fundDividend" fixed={{ id }} />;
  return null;
}

function useFundsTab(): ListTab<"etfs.list"> {
  const { may } = usePortal();
  return listTab({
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
  });
}

function usePcfsTab(): ListTab<"etfs.pcfs"> {
  const say = useSay();
  const { role, today } = usePortal();
  const { filters, to } = useListInView<"etfs.pcfs">();
  return listTab({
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
    rowActions: ({ fund, tradeDate }) => <PcfButton fund={fund} tradeDate={tradeDate} />,
    empty:
      role === "manager"
        ? say("还没有清单。没有当日清单的 ETF 不能申赎。", "No PCFs yet. An ETF takes no orders without the day's.")
        : undefined,
  });
}

function useQuotasTab(): ListTab<"etfs.quotas"> {
  const { role } = usePortal();
  const { filters } = useListInView<"etfs.quotas">();
  return listTab({
    title: t("货币 ETF 额度", "Money ETF quotas"),
    path: "etfs.quotas",
    tools: <CommandButton type="primary" path="etfs.reportCashAssets" opensFromLink initial={{ fund: filters.fund }} />,
    rowActions: role === "custodian" ? undefined : quotaActions,
  });
}

function useDividendsTab(): ListTab<"etfs.dividends"> {
  const { role } = usePortal();
  const { filters } = useListInView<"etfs.dividends">();
  return listTab({
    title: t("分红", "Dividends"),
    path: "etfs.dividends",
    tools: <ApplyButton type="primary" form="etf.dividend" data={{ fund: filters.fund }} />,
    rowActions: role === "custodian" ? undefined : dividendActions,
  });
}

export default function EtfsPage(): ReactElement {
  const funds = useFundsTab();
  const pcfs = usePcfsTab();
  const quotas = useQuotasTab();
  const dividends = useDividendsTab();
  return (
    <Page>
      <ListTabs
        page="etfs"
        tabs={{
          funds,
          pcfs,
          quotas,
          agents: listTab({
            title: t("代办券商", "Agent brokers"),
            path: "etfs.agents",
            tools: (
              <>
                <ApplyButton form="etf.agent_admission" />
                <ApplyButton form="etf.open_dealing" />
                <ApplyButton form="etf.add_agent" />
              </>
            ),
          }),
          investors: listTab({
            title: t("特定投资者", "Specific investors"),
            path: "etfs.investors",
            tools: <ApplyButton type="primary" form="etf.specific_investor" />,
          }),
          dividends,
          holders: listTab({ title: t("持有人名册", "Holders"), path: "etfs.holders" }),
          bills: listTab({ title: t("月度账单", "Monthly bills"), path: "etfs.bills" }),
        }}
      />
    </Page>
  );
}
