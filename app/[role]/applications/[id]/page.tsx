"use client";
import { Alert } from "antd";
import { useParams } from "next/navigation";
import type { ReactElement } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import { Status, Timeline } from "@/app/_ui/display/display";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { FieldValues } from "@/app/_ui/forms/field-values";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { useRead } from "@/app/_ui/shell/portal";
import { applicationActions, applicationStatuses } from "@/lib/choices";
import { t } from "@/lib/text";
import type { ApplicationDetail } from "@/server/platform/applications/records";
import { AnyApplyButton } from "../apply-button";

function Actions({ id, form, data, actions }: ApplicationDetail): ReactElement {
  const say = useSay();
  const fixed = { id };
  return (
    <>
      <DownloadButton path="common.applications.get" format="pdf" input={fixed} />
      {actions.includes("withdraw") && <CommandButton path="common.applications.withdraw" fixed={fixed} />}
      {actions.includes("reject") && <CommandButton danger path="applications.reject" fixed={fixed} />}
      {actions.includes("return") && <CommandButton path="common.applications.return" fixed={fixed} />}
      {actions.includes("cosign") && <CommandButton type="primary" path="common.applications.cosign" fixed={fixed} />}
      {actions.includes("approve") && <CommandButton type="primary" path="applications.approve" fixed={fixed} />}
      {actions.includes("submit") && (
        <AnyApplyButton type="primary" form={form} id={id} data={data} label={say("修改并提交", "Edit and submit")} />
      )}
    </>
  );
}

function Application(application: ApplicationDetail): ReactElement {
  const say = useSay();
  const { id, number, title, status, applicant, article, fields, data, fileNames, events, effect } = application;
  const lastComment = events.at(-1)?.comment;
  const timeline = events.map(({ action, by, comment, at }) => {
    const { zh, en } = applicationActions[action];
    const remark = comment ? ` — ${comment}` : "";
    return {
      at,
      label: t(`${zh}：${by}${remark}`, `${en}: ${by}${remark}`),
      state: comment ? ("failed" as const) : undefined,
    };
  });
  return (
    <Page
      title={
        <>
          {say(title)} <Status value={status} choices={applicationStatuses} />
        </>
      }
      actions={<Actions {...application} />}
    >
      {effect && <Alert type="success" title={say(effect)} />}
      {lastComment && <Alert type="warning" title={lastComment} />}
      <div className="columns">
        <Panel title={`${number} · ${applicant}`}>
          <FieldValues
            fields={fields}
            values={data}
            file={(fileId, { name }) => (
              <DownloadButton size="small" path="common.applications.attachment" input={{ id, document: name }}>
                {fileNames[fileId]}
              </DownloadButton>
            )}
          />
          {article && <p className="muted">{say(article)}</p>}
        </Panel>
        <Panel title={say("办理进度", "Timeline")}>
          <Timeline events={timeline} />
        </Panel>
      </div>
    </Page>
  );
}

export default function ApplicationPage(): ReactElement {
  const { id } = useParams<{ id: string }>();
  return (
    <Loaded query={useRead("common.applications.get", { id }, { live: true })}>
      {(application) => <Application {...application} />}
    </Loaded>
  );
}
