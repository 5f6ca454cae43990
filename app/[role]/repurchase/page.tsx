"use client";
import Link from "next/link";
import type { ReactElement, ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { Facts } from "@/app/_ui/display/display";
import { CalculatorButton } from "@/app/_ui/forms/calculator";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import type { RowLink } from "@/app/_ui/lists/list-table";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { ApplyButton } from "../applications/apply-button";

const link: RowLink<Row<"repurchase.list" | "repurchase.notices">> = {
  column: "contractNo",
  page: ({ contractNo }) => linkTo("repurchase", { record: contractNo }),
};

function DedicatedAccount(): ReactNode {
  const say = useSay();
  const { href } = usePortal();
  const { data } = useRead("repurchase.account", {});
  if (!data) return null;
  return data.account ? (
    <Link href={href(linkTo("holdings", { filters: { account: data.account } }))}>
      {say(`专用账户 ${data.account}`, `Dedicated account ${data.account}`)}
    </Link>
  ) : (
    <ApplyButton type="primary" form="repurchase.dedicated_account" />
  );
}

export default function RepurchasePage(): ReactElement {
  const say = useSay();
  const { may, today } = usePortal();
  const actions = (
    <>
      {may("repurchase.account") && <DedicatedAccount />}
      <CalculatorButton path="repurchase.price">
        {({ initialAmount, interest, repurchaseAmount, coverageRatio }) => (
          <Panel title={say("试算（不含税费）", "Estimate, before taxes and fees")}>
            <Facts
              facts={[
                [terms.initialAmount, withSeparators(initialAmount)],
                [terms.interest, withSeparators(interest)],
                [terms.repurchaseAmount, withSeparators(repurchaseAmount)],
                [terms.cover, coverageRatio],
              ]}
            />
          </Panel>
        )}
      </CalculatorButton>
      <CommandButton path="repurchase.enter" initial={{ type: "initial", tradeDate: today }} />
      <UploadButton type="primary" path="repurchase" />
    </>
  );
  const remove = ({ tradeNo, status }: Row<"repurchase.notices">): ReactNode =>
    status === "received" && (
      <RowCommand danger path="repurchase.remove" label={say("删除", "Remove")} fixed={{ tradeNo }} />
    );
  return (
    <Page actions={actions}>
      <ListTabs
        page="repurchase"
        tabs={{
          contracts: listTab({
            title: t("合约", "Contracts"),
            path: "repurchase.list",
            link,
            empty: say(
              "还没有合约。合约随交易所的初始交易数据建立。",
              "No contracts yet. One begins with its initial trade from the exchange.",
            ),
          }),
          notices: listTab({
            title: t("交收通知与结果", "Notices and results"),
            path: "repurchase.notices",
            link,
            rowActions: may("repurchase.remove") ? remove : undefined,
          }),
        }}
      />
    </Page>
  );
}
