"use client";
import type { ReactElement, ReactNode } from "react";
import { RowCommand } from "@/app/_ui/forms/command-button";
import { useSay } from "@/app/_ui/shell/locale";
import { type ListTab, ListTabs, Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import type { AnyRow } from "@/lib/table";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";

const EXPOSURE_REFRESH_MS = 5_000;

export default function RiskPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const operators = (actions: (row: AnyRow) => ReactNode): ListTab["rowActions"] =>
    may("risk.impose") ? actions : undefined;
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
        tabs={[
          {
            tab: "exposure",
            title: t("风险敞口", "Exposure"),
            path: "risk.exposure",
            refreshMs: EXPOSURE_REFRESH_MS,
            rowActions: operators(({ participant }) => <RowCommand path="risk.impose" fixed={{ participant }} />),
          },
          {
            tab: "defaults",
            title: t("违约", "Defaults"),
            path: "risk.defaults",
            empty: say("没有违约。", "There are no defaults."),
            rowActions: operators(
              ({ id, kind, status }) =>
                status === "unresolved" && (
                  <RowCommand path={kind === "cash" ? "risk.pursue" : "risk.buyIn"} fixed={{ id }} />
                ),
            ),
          },
          {
            tab: "withheld",
            title: t("待处分证券", "Withheld"),
            path: "risk.withheld",
            rowActions: operators(
              ({ id, status }) => status === "retained" && <RowCommand path="risk.sell" fixed={{ id }} />,
            ),
          },
          {
            tab: "measures",
            title: t("措施", "Measures"),
            path: "risk.measures",
            rowActions: operators(
              ({ id, kind, endedAt }) =>
                !endedAt && kind !== "default" && <RowCommand path="risk.lift" fixed={{ id }} />,
            ),
          },
        ]}
      />
    </Page>
  );
}
