"use client";
import { Button, Dropdown } from "antd";
import type { ReactElement } from "react";
import { useOpenDialog } from "@/app/_ui/forms/dialog-host";
import { ListView } from "@/app/_ui/lists/list-view";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import { ApplicationDialog } from "./application-dialog";

export default function ApplicationsPage(): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const { data: forms = [] } = useRead("common.applications.forms", {}, { once: true });
  const openDialog = useOpenDialog();
  const items = forms.map((form) => ({
    key: form.key,
    label: say(form.title),
    onClick: () => openDialog((close) => <ApplicationDialog form={form} onClose={close} />),
  }));
  const newApplication = forms.length > 0 && may("common.applications.submit") && (
    <Dropdown menu={{ items, style: { maxHeight: "75vh", overflowY: "auto" } }} trigger={["click"]}>
      <Button type="primary">{say("新建申请", "New application")}</Button>
    </Dropdown>
  );
  return (
    <Page actions={newApplication}>
      <ListView
        path="common.applications.list"
        link={{ column: "applicationNo", page: ({ id }) => linkTo("applications", { record: id }) }}
      />
    </Page>
  );
}
