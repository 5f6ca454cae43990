"use client";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { useListInView } from "@/app/_ui/lists/list-state";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";

export default function DividendsPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const { filters } = useListInView<"dividends.list">();
  const changeMethod = ({ fund, account, subAccount, method }: Row<"dividends.methods">): ReactNode => (
    <RowCommand
      path="dividendMethods.enter"
      label={say("修改", "Change")}
      fixed={{ fund, account, subAccount }}
      initial={{ method }}
    />
  );
  const manage = ({ fund, recordDate, reinvestmentNav, status }: Row<"dividends.list">): ReactNode => (
    <>
      {status === "recorded" && (
        <RowCommand path="dividends.fund" fixed={{ fund, recordDate }} initial={{ reinvestmentNav }} />
      )}
      {(status === "announced" || status === "recorded") && (
        <RowCommand danger path="dividends.cancel" fixed={{ fund, recordDate }} />
      )}
    </>
  );
  return (
    <Page actions={<CommandButton type="primary" path="dividends.announce" initial={{ fund: filters.fund }} />}>
      <ListTabs
        page="dividends"
        tabs={{
          dividends: listTab({
            title: t("分红方案", "Dividends"),
            path: "dividends.list",
            link: {
              column: "recordDate",
              page: ({ fund, recordDate }) =>
                linkTo("dividends", { tab: "entitlements", filters: { fund }, from: recordDate, to: recordDate }),
            },
            rowActions: may("dividends.fund") ? manage : undefined,
          }),
          entitlements: listTab({
            title: t("红利明细", "Entitlements"),
            path: "dividends.entitlements",
            empty: say(
              "还没有明细。持有人在权益登记日的日终登记。",
              "Nothing yet. Holders are recorded at the end of the record date.",
            ),
          }),
          methods: listTab({
            title: t("分红方式", "Methods"),
            path: "dividends.methods",
            rowActions: may("dividendMethods.enter") ? changeMethod : undefined,
            tools: (
              <>
                <UploadButton path="dividendMethods" />
                <CommandButton type="primary" path="dividendMethods.enter" />
              </>
            ),
            empty: say("未设置的账户按现金分红。", "An account takes cash until it chooses otherwise."),
          }),
        }}
      />
    </Page>
  );
}
