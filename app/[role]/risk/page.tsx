"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { RowCommand } from "@/app/_ui/forms/command-button";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { withSeparators } from "@/lib/figures";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";

const EXPOSURE_REFRESH_MS = 5_000;

function exposureActions({ participant }: Row<"risk.exposure">): ReactNode {
  return participant !== null && <RowCommand path="risk.impose" fixed={{ participant }} />;
}

function defaultActions({ id, kind, status, mayPursue }: Row<"risk.defaults">): ReactNode {
  if (status !== "unresolved") return null;
  if (kind === "cash") return mayPursue === "true" && <RowCommand path="risk.pursue" fixed={{ id }} />;
  return <RowCommand path="risk.buyIn" fixed={{ id }} />;
}

/** The debt bounds the sale, so the dialog names it before a quantity is typed. */
function SellWithheld({ id, account, security, overdraft }: Row<"risk.withheld">): ReactNode {
  const say = useSay();
  if (overdraft === null || overdraft === "0.00") return null;
  const owed = withSeparators(overdraft);
  const record = `${account} · ${security} · ${say(`尚欠 ${owed} 元`, `Still owed: ${owed}`)}`;
  return <RowCommand path="risk.sell" fixed={{ id }} record={record} />;
}

function measureActions({ id, kind, endedAt }: Row<"risk.measures">): ReactNode {
  return !endedAt && kind !== "default" && <RowCommand path="risk.lift" fixed={{ id }} />;
}

export default function RiskPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const isOperator = may("risk.impose");
  return (
    <Page
      actions={
        <>
          <ApplyButton form="etf.disposal_declaration" />
          <ApplyButton form="etf.resumption" />
        </>
      }
    >
      <ListTabs
        page="risk"
        tabs={{
          exposure: listTab({
            title: t("风险敞口", "Exposure"),
            path: "risk.exposure",
            refreshMs: EXPOSURE_REFRESH_MS,
            rowActions: isOperator ? exposureActions : undefined,
          }),
          defaults: listTab({
            title: t("违约", "Defaults"),
            path: "risk.defaults",
            empty: say("没有违约。", "There are no defaults."),
            rowActions: isOperator ? defaultActions : undefined,
          }),
          withheld: listTab({
            title: t("待处分证券", "Withheld"),
            path: "risk.withheld",
            rowActions: isOperator ? (row) => <SellWithheld {...row} /> : undefined,
          }),
          measures: listTab({
            title: t("措施", "Measures"),
            path: "risk.measures",
            rowActions: isOperator ? measureActions : undefined,
          }),
        }}
      />
    </Page>
  );
}
