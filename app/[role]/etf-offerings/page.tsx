"use client";

import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { ApplyButton } from "@/app/[role]/applications/apply-button";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";

/** The form of a review panel starts with this many blank rows. */
const PANEL_ROWS = 5;

export default function EtfOfferingsPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const actions = (
    <>
      <ApplyButton type="primary" form="etf.offering" />
      <UploadButton path="etfOfferings" />
      <CommandButton type="primary" path="etfOfferings.enter" />
    </>
  );
  const review = ({ id, status }: Row<"etfOfferings.admissions">): ReactNode => (
    <>
      {status === "pending" && (
        <RowCommand
          path="etfOfferings.recordPanel"
          fixed={{ id }}
          initial={{ rows: Array.from({ length: PANEL_ROWS }, () => ({})) }}
        />
      )}
      {status === "recorded" && <RowCommand path="etfOfferings.decideAdmission" fixed={{ id }} />}
    </>
  );
  return (
    <Page actions={actions}>
      <ListTabs
        page="etf-offerings"
        tabs={{
          offerings: listTab({
            title: t("发售", "Offerings"),
            path: "etfOfferings.list",
            link: may("etfOfferings.get")
              ? { column: "fund", page: ({ fund }) => linkTo("etf-offerings", { record: fund }) }
              : undefined,
            empty: say(
              "还没有 ETF 发售。由管理人提出申请，托管人会签。",
              "No ETF has been offered yet. Its manager applies, and its custodian co-signs.",
            ),
          }),
          subscriptions: listTab({ title: t("网上认购", "Online subscriptions"), path: "etfOfferings.subscriptions" }),
          parcels: listTab({ title: t("组合证券", "Subscribed securities"), path: "etfOfferings.parcels" }),
          admissions: listTab({
            title: t("货币 ETF 准入", "Money ETF admission"),
            path: "etfOfferings.admissions",
            tools: <ApplyButton form="etf.money_admission" />,
            rowActions: may("etfOfferings.recordPanel") ? review : undefined,
          }),
        }}
      />
    </Page>
  );
}
