"use client";
import type { ReactElement } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { useListInView } from "@/app/_ui/lists/list-state";
import { type ListTab, ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { t } from "@/lib/text";

/** Whoever may set fee rates may edit all the reference data. */
const useMayEdit = (): boolean => usePortal().may("feeRates.set");

function ChangeFeeRate({ row }: { row: Row<"common.reference.feeRates"> }): ReactElement {
  const say = useSay();
  const { today } = usePortal();
  const { fee, market, product, channel, rate, basis, payer, cap, effectiveFrom } = row;
  return (
    <RowCommand
      path="feeRates.set"
      label={say("调整", "Change")}
      fixed={{ fee, market, product, channel }}
      initial={{ rate, basis, payer, cap, effectiveFrom: effectiveFrom >= today ? effectiveFrom : undefined }}
    />
  );
}

function useSecuritiesTab(): ListTab<"common.reference.securities"> {
  const say = useSay();
  const edits = useMayEdit();
  return listTab({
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
  });
}

function usePricesTab(): ListTab<"common.reference.closingPrices"> {
  const { today } = usePortal();
  const { filters, to } = useListInView<"common.reference.closingPrices">();
  return listTab({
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
  });
}

function useRatesTab(): ListTab<"common.reference.feeRates"> {
  const edits = useMayEdit();
  return listTab({
    title: t("费率", "Fee rates"),
    path: "common.reference.feeRates",
    tools: <CommandButton type="primary" path="feeRates.set" />,
    rowActions: edits ? (row) => <ChangeFeeRate row={row} /> : undefined,
  });
}

function useInterestTab(): ListTab<"common.reference.depositRates"> {
  const say = useSay();
  return listTab({
    title: t("活期利率", "Deposit rate"),
    path: "common.reference.depositRates",
    tools: <CommandButton type="primary" path="depositRates.set" />,
    empty: say(
      "尚未设置。在此之前，认购资金按各基金申报的利率计息。",
      "None is set. Until one is, subscription cash earns the rate that each fund filed.",
    ),
  });
}

function useClosuresTab(): ListTab<"common.reference.closures"> {
  const say = useSay();
  const { today } = usePortal();
  const edits = useMayEdit();
  return listTab({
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
          date > today && (
            <RowCommand
              path="calendar.setClosure"
              label={say("改为交易日", "Reopen")}
              fixed={{ date, closed: false }}
            />
          )
      : undefined,
  });
}

function useCutoffsTab(): ListTab<"common.reference.cutoffs"> {
  const say = useSay();
  const edits = useMayEdit();
  return listTab({
    title: t("业务时点", "Cut-offs"),
    path: "common.reference.cutoffs",
    rowActions: edits
      ? ({ cutoff, time }) =>
          cutoff !== null && (
            <>
              <RowCommand
                path="calendar.setCutoff"
                label={say("调整", "Change")}
                initial={{ time }}
                fixed={{ cutoff }}
              />
              <RowCommand
                path="calendar.postpone"
                label={say("今日推迟", "Postpone today")}
                initial={{ time }}
                fixed={{ cutoff }}
              />
            </>
          )
      : undefined,
  });
}

export default function ReferencePage(): ReactElement {
  const securities = useSecuritiesTab();
  const prices = usePricesTab();
  const rates = useRatesTab();
  const interest = useInterestTab();
  const closures = useClosuresTab();
  const cutoffs = useCutoffsTab();
  return (
    <Page>
      <ListTabs page="reference" tabs={{ securities, prices, rates, interest, closures, cutoffs }} />
    </Page>
  );
}
