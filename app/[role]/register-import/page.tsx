"use client";
import type { ReactElement } from "react";
import type { UploadPath } from "@/app/_ui/api/procedures";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { UploadButton } from "@/app/_ui/forms/upload-button";
import { useSay } from "@/app/_ui/shell/locale";
import { Page, Panel } from "@/app/_ui/shell/page-frame";
import { type Text, t } from "@/lib/text";

const stages = [
  {
    path: "accounts",
    title: t("1. 投资者账户", "1. Investor accounts"),
    guide: t("托管机构及其交易单元须已建立。", "Their keepers, with any trading units, must exist first."),
  },
  {
    path: "openingLots",
    title: t("2. 期初持仓明细", "2. Opening lots"),
    guide: t(
      "每条明细一行，保留原登记日期：赎回费据此计算。证券和基金须已建立。",
      "One row for each lot, with its original date, which redemption fees depend on. The securities and funds must exist first.",
    ),
  },
  {
    path: "openingCash",
    title: t("3. 期初资金", "3. Opening cash"),
    guide: t(
      "每个资金账户一行，只能导入一次。账户须已在“资金”页开立。",
      "One row for each cash account, once. Open the accounts on the Cash page first.",
    ),
  },
] satisfies { path: UploadPath; title: Text; guide: Text }[];

export default function RegisterImportPage(): ReactElement {
  const say = useSay();
  return (
    <Page>
      {stages.map(({ path, title, guide }) => (
        <Panel key={path} title={say(title)}>
          <div className="row">
            <span className="muted spacer">{say(guide)}</span>
            {path === "openingLots" && <CommandButton path="openingLots.reverse" />}
            <CommandButton path={`${path}.enter`} />
            <UploadButton type="primary" path={path} />
          </div>
        </Panel>
      ))}
    </Page>
  );
}
