"use client";
import type { ReactElement } from "react";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { useListState } from "@/app/_ui/lists/list-state";
import { useSay } from "@/app/_ui/shell/locale";
import { ListTabs, Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { t } from "@/lib/text";

export default function ReferencePage(): ReactElement {
  const say = useSay();
  const { may, today } = usePortal();
  const [{ filters, to }] = useListState();
  const edits = may("feeRates.set");
  const change = say("调整", "Change");
  return (
    <Page>
      <ListTabs
        tabs={[
          {
            tab: "securities",
            title: t("证券", "Securities"),
            path: "common.reference.securities",
            tools: (
              <>
                <UploadButton path="securities" />
                <CommandButton type="primary" path="securities.create" />
              </>
            ),
            rowActions: edits
              ? ({ market, code, name }) => (
                  <RowCommand
                    path="securities.rename"
                    label={say("更名", "Rename")}
                    initial={{ name }}
                    fixed={{ market, code }}
                  />
                )
              : undefined,
          },
          {
            tab: "prices",
            title: t("收盘价", "Closing prices"),
            path: "common.reference.closingPrices",
            tools: (
              <>
                <CommandButton
                  path="closingPrices.enter"
                  initial={{ market: filters.market, security: filters.security, date: to && to < today ? to : today }}
                />
                <UploadButton type="primary" path="closingPrices" />
              </>
            ),
          },
          {
            tab: "rates",
            title: t("费率", "Fee rates"),
            path: "common.reference.feeRates",
            tools: <CommandButton type="primary" path="feeRates.set" />,
            rowActions: edits
              ? (row) => (
                  <RowCommand
                    path="feeRates.set"
                    label={change}
                    fixed={{ fee: row.fee, market: row.market, product: row.product, channel: row.channel }}
                    initial={{
                      ...row,
                      effectiveFrom: String(row.effectiveFrom) >= today ? row.effectiveFrom : undefined,
                    }}
                  />
                )
              : undefined,
          },
          {
            tab: "closures",
            title: t("休市日", "Closures"),
            path: "common.reference.closures",
            tools: (
              <>
                <CommandButton path="calendar.setYear" />
                <CommandButton type="primary" path="calendar.setClosure" />
              </>
            ),
            rowActions: edits
              ? ({ date }) =>
                  String(date) > today && (
                    <RowCommand
                      path="calendar.setClosure"
                      label={say("改为交易日", "Reopen")}
                      fixed={{ date, closed: false }}
                    />
                  )
              : undefined,
          },
          {
            tab: "cutoffs",
            title: t("业务时点", "Cut-offs"),
            path: "common.reference.cutoffs",
            rowActions: edits
              ? ({ cutoff, time }) => (
                  <>
                    <RowCommand path="calendar.setCutoff" label={change} initial={{ time }} fixed={{ cutoff }} />
                    <RowCommand
                      path="calendar.postpone"
                      label={say("今日推迟", "Postpone today")}
                      initial={{ time }}
                      fixed={{ cutoff }}
                    />
                  </>
                )
              : undefined,
          },
        ]}
      />
    </Page>
  );
}
