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

export default function TradingPage(): ReactElement {
  const say = useSay();
  const { may, today } = usePortal();
  const actions = (
    <>
      <CommandButton path="trading.enter" initial={{ tradeDate: today }} />
      <UploadButton type="primary" path="trading" />
    </>
  );
  const remove = ({ mayChange, market, tradeNo }: Row<"trading.list">): ReactNode =>
    mayChange === "true" && (
      <RowCommand danger path="trading.remove" label={say("删除", "Remove")} fixed={{ market, tradeNo }} />
    );
  return (
    <Page actions={actions}>
      <ListTabs
        page="trading"
        tabs={{
          trades: listTab({
            title: t("成交明细", "Trades"),
            path: "trading.list",
            rowActions: may("trading.remove") ? remove : undefined,
            empty: say(
              "还没有成交。交易所的成交数据由运营方导入。",
              "No trades yet. The operator uploads them from the exchange.",
            ),
          }),
          nets: listTab({
            title: t("资金净额", "Net cash"),
            path: "trading.nets",
            link: {
              column: "tradeDate",
              page: ({ tradeDate }) => linkTo("trading", { from: tradeDate, to: tradeDate }),
            },
            empty: say("还没有净额。当日成交在日终轧差。", "Nothing yet. A day's trades are netted at its end."),
          }),
          turnover: listTab({ title: t("月度成交金额", "Monthly turnover"), path: "trading.turnover" }),
        }}
      />
    </Page>
  );
}
