"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";

export default function ConversionsPage(): ReactElement {
  const say = useSay();
  const { may, role, today } = usePortal();
  const next = ({ fund, status, processingDay }: Row<"conversions.list">): ReactNode => (
    <>
      {(status === "scheduled" || status === "ready") && today <= processingDay && (
        <ApplyButton
          type="link"
          size="small"
          form="lof.conversion_rules"
          label={status === "ready" ? say("更正折算要素", "Replace the ratios") : undefined}
          data={{ fund, rules: [{ security: fund, method: "scale" }] }}
        />
      )}
      {status === "ready" && <RowCommand path="conversions.withdrawRatios" fixed={{ fund }} />}
      {status === "processed" && processingDay < today && <RowCommand path="conversions.confirm" fixed={{ fund }} />}
    </>
  );
  const actions = role === "manager" && (
    <>
      <UploadButton path="adjustments" />
      <CommandButton path="adjustments.enter" />
      <ApplyButton type="primary" form="lof.conversion" />
    </>
  );
  return (
    <Page actions={actions}>
      <ListTabs
        page="conversions"
        tabs={{
          conversions: listTab({
            title: t("折算", "Conversions"),
            path: "conversions.list",
            link: {
              column: "baseDay",
              page: ({ fund, baseDay }) => linkTo("conversions", { tab: "results", filters: { fund, baseDay } }),
            },
            rowActions: may("conversions.confirm") ? next : undefined,
            empty: say(
              "还没有折算。管理人须于基准日三个交易日前申请。",
              "No conversions yet. A manager schedules one three trading days before its base day.",
            ),
          }),
          adjustments: listTab({
            title: t("待发送的场外调整", "Adjustments due"),
            path: "conversions.dueAdjustments",
            toolsForRows: ({ fund }) => (
              <CommandButton type="primary" path="conversions.sendAdjustments" initial={{ fund }} />
            ),
            empty: say(
              "没有待调整的场外份额。折算要素获批后，自基准日起在此列出；可直接发送，或导出修改后上传。",
              "No off-exchange holding is due an adjustment. They are listed here from the base day, once the ratios are approved. Send them as they are, or export, edit and upload them.",
            ),
          }),
          results: listTab({ title: t("折算结果", "Results"), path: "conversions.results" }),
          certificate: listTab({
            title: t("变更登记证明", "Certificate"),
            path: "conversions.certificate",
            empty: say("管理人确认结果后在此出具。", "It is issued here once the manager confirms the result."),
          }),
        }}
      />
    </Page>
  );
}
