"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import type { RowLink } from "@/app/_ui/lists/list-table";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";

const link: RowLink<Row<"blockTrades.list" | "blockTrades.notices" | "blockTrades.results">> = {
  column: "tradeNo",
  page: ({ id, status }) => (status === "received" ? undefined : linkTo("block-trades", { record: id })),
};

function Declarations({ notice }: { notice: Row<"blockTrades.notices"> }): ReactNode {
  const say = useSay();
  const { tradeDate, tradeNo, account, security, quantity } = notice;
  const initial = { tradeDate, tradeNo, account, security, quantity };
  return (
    <>
      {notice.mayDeclare === "true" && (
        <RowCommand path="blockTrades.declareNonSettlement" label={say("不交收", "Do not settle")} initial={initial} />
      )}
      {notice.mayRefuse === "true" && (
        <RowCommand path="blockTrades.refuseDelivery" label={say("不同意交付", "Refuse delivery")} initial={initial} />
      )}
    </>
  );
}

export default function BlockTradesPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const actions = (
    <>
      <CommandButton path="blockTrades.enter" initial={{ tradeDate: usePortal().today, commission: "0", cycle: "1" }} />
      <UploadButton type="primary" path="blockTrades" />
    </>
  );
  return (
    <Page actions={actions}>
      <ListTabs
        page="block-trades"
        tabs={{
          trades: listTab({
            title: t("成交数据", "Trades"),
            path: "blockTrades.list",
            link,
            empty: say("还没有成交。请导入交易所的成交数据。", "No trades yet. Upload the exchange's file."),
            rowActions: ({ id, status }) =>
              status === "received" && (
                <RowCommand danger path="blockTrades.remove" label={say("删除", "Remove")} fixed={{ id }} />
              ),
          }),
          notices: listTab({
            title: t("交收通知", "Notices"),
            path: "blockTrades.notices",
            link,
            empty: say(
              "还没有交收通知。通知在成交日的日终清算后发出。",
              "No notices yet. They go out at the end of the trade day.",
            ),
            rowActions: may("blockTrades.declareNonSettlement")
              ? (notice) => <Declarations notice={notice} />
              : undefined,
          }),
          results: listTab({ title: t("交收结果", "Results"), path: "blockTrades.results", link }),
          declarations: listTab({
            title: t("申报记录", "Declarations"),
            path: "blockTrades.declarations",
            tools: (
              <>
                <CommandButton path="blockTrades.declareNonSettlement" />
                <CommandButton path="blockTrades.refuseDelivery" />
              </>
            ),
            rowActions: may("blockTrades.withdrawDeclaration")
              ? ({ id, mayWithdraw }) =>
                  mayWithdraw === "true" && (
                    <RowCommand path="blockTrades.withdrawDeclaration" label={say("撤销", "Withdraw")} fixed={{ id }} />
                  )
              : undefined,
          }),
          failures: listTab({
            title: t("失败跟进", "Failures"),
            path: "blockTrades.failures",
            link: { column: "tradeNo", page: ({ id }) => linkTo("block-trades", { record: id }) },
            rowActions: ({ id, cause, followUp }) => (
              <RowCommand path="blockTrades.followUp" initial={{ followUp }} fixed={{ id, cause }} />
            ),
          }),
        }}
      />
    </Page>
  );
}
