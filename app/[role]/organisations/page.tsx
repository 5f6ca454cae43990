"use client";
import type { ReactElement } from "react";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { useSay } from "@/app/_ui/shell/locale";
import { ListTabs, Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { t } from "@/lib/text";

export default function OrganisationsPage(): ReactElement {
  const say = useSay();
  const { today } = usePortal();
  const change = say("修改", "Change");
  return (
    <Page>
      <ListTabs
        tabs={[
          {
            tab: "organisations",
            title: t("机构", "Organisations"),
            path: "organisations.list",
            tools: <CommandButton type="primary" path="organisations.create" />,
            rowActions: (row) => (
              <>
                <RowCommand
                  path="organisations.addUser"
                  label={say("新增用户", "Add a user")}
                  fixed={{ organisation: row.code }}
                />
                {String(row.roles) !== "operator" && (
                  <RowCommand path="organisations.update" label={change} initial={row} fixed={{ code: row.code }} />
                )}
              </>
            ),
          },
          {
            tab: "units",
            title: t("交易单元", "Trading units"),
            path: "common.reference.tradingUnits",
            tools: <CommandButton type="primary" path="tradingUnits.set" />,
            rowActions: ({ market, unit, organisation, participantCode, effectiveFrom }) => (
              <RowCommand
                path="tradingUnits.set"
                label={say("变更结算参与人", "Change participant")}
                fixed={{ market, unit, organisation }}
                initial={{
                  participant: participantCode,
                  effectiveFrom: String(effectiveFrom) > today ? effectiveFrom : undefined,
                }}
              />
            ),
          },
          {
            tab: "participants",
            title: t("基金业务参与者", "Fund participants"),
            path: "fundParticipants.list",
            tools: <CommandButton type="primary" path="fundParticipants.set" />,
            rowActions: (row) => (
              <RowCommand
                path="fundParticipants.set"
                label={change}
                initial={row}
                fixed={{ organisation: row.organisation }}
              />
            ),
          },
        ]}
      />
    </Page>
  );
}
