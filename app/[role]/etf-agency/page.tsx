"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { t } from "@/lib/text";

function draftActions({ orderNo, kind }: Row<"etfAgency.draft">): ReactNode {
  return <RowCommand path="etfAgency.waive" fixed={{ orderNo, kind }} />;
}

function differenceActions({ fund, tradeDate, cashDifference }: Row<"etfAgency.cashDifferences">): ReactNode {
  return <RowCommand path="etfAgency.stateCashDifference" fixed={{ fund, tradeDate }} initial={{ cashDifference }} />;
}

export default function EtfAgencyPage(): ReactElement {
  const say = useSay();
  return (
    <Page
      actions={
        <>
          <CommandButton path="etfAgency.enter" />
          <UploadButton path="etfAgency" />
        </>
      }
    >
      <ListTabs
        page="etf-agency"
        tabs={{
          items: listTab({ title: t("款项", "Payments"), path: "etfAgency.list" }),
          draft: listTab({
            title: t("草稿", "Draft"),
            path: "etfAgency.draft",
            rowActions: draftActions,
            tools: (
              <span className="muted">{say("GLRQS 的格式为本系统自定。", "The layout of GLRQS is our own.")}</span>
            ),
            toolsForRows: () => <CommandButton type="primary" path="etfAgency.sendDraft" />,
            empty: say(
              "没有待发送的款项。现金差额在以申赎日为估值日的清单发送后列出；漏发清单的，在“现金差额”中录入。",
              "Nothing to send. A day's cash differences appear once you send the PCF that is valued on it, or state the figure under Cash differences.",
            ),
          }),
          differences: listTab({
            title: t("现金差额", "Cash differences"),
            path: "etfAgency.cashDifferences",
            rowActions: differenceActions,
            empty: say("还没有涉及现金差额的申赎。", "No order that has a cash difference has been placed yet."),
          }),
        }}
      />
    </Page>
  );
}
