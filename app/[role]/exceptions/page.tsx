"use client";
import { Button, Modal } from "antd";
import type { ReactElement } from "react";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { useOpenDialog } from "@/app/_ui/forms/dialog-host";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page } from "@/app/_ui/shell/page-frame";
import { useRead } from "@/app/_ui/shell/portal";
import { t } from "@/lib/text";

function Proof(): ReactElement {
  const say = useSay();
  return (
    <Loaded query={useRead("day.verify", {})}>
      {({ checks }) => (
        <ol className="events">
          {checks.map(({ key, statement, ok, breaches }) => (
            <li key={key} className={ok ? undefined : "failed"}>
              <span className="what">
                {say(statement)}
                {!ok && <code className="prose bad">{JSON.stringify(breaches)}</code>}
              </span>
              <span className={ok ? "good" : "bad"}>{ok ? say("通过", "holds") : say("未通过", "broken")}</span>
            </li>
          ))}
        </ol>
      )}
    </Loaded>
  );
}

export default function ExceptionsPage(): ReactElement {
  const say = useSay();
  const openDialog = useOpenDialog();
  const verify = say("账务核验", "Verify the ledger");
  const openProof = (): void =>
    openDialog((close) => (
      <Modal open title={verify} footer={null} onCancel={close}>
        <Proof />
      </Modal>
    ));
  return (
    <Page
      actions={
        <>
          <CommandButton path="day.runDueSteps" />
          <Button onClick={openProof}>{verify}</Button>
        </>
      }
    >
      <ListTabs
        page="exceptions"
        tabs={{
          exceptions: listTab({
            title: t("异常", "Exceptions"),
            path: "exceptions.list",
            empty: say("没有异常。", "No exceptions."),
            rowActions: ({ id, status }) =>
              status === "unresolved" && (
                <RowCommand path="exceptions.close" label={say("了结", "Close")} fixed={{ id }} />
              ),
          }),
          steps: listTab({ title: t("已执行步骤", "Steps run"), path: "day.steps" }),
        }}
      />
    </Page>
  );
}
