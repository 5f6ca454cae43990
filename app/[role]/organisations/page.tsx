"use client";
import type { ReactElement } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, RowCommand } from "@/app/_ui/forms/command-button";
import { ListTabs, listTab } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Page } from "@/app/_ui/shell/page-frame";
import { usePortal } from "@/app/_ui/shell/portal";
import { t } from "@/lib/text";

const isOperatorOnly = ({ roles }: Row<"organisations.list">): boolean => roles.length === 1 && roles[0] === "operator";

export default function OrganisationsPage(): ReactElement {
  const say = useSay();
  const { today } = usePortal();
  const change = say("修改", "Change");
  return (
    <Page>
      <ListTabs
        page="organisations"
        tabs={{
          organisations: listTab({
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
                {!isOperatorOnly(row) && (
                  <RowCommand
                    path="organisations.update"
                    label={change}
                    initial={{
                      name: row.name,
                      roles: row.roles.filter((role) => role !== "operator"),
                      active: row.active,
                    }}
                    fixed={{ code: row.code }}
                  />
                )}
              </>
            ),
          }),
          units: listTab({
            title: t("交易单元", "Trading units"),
            path: "common.reference.tradingUnits",
            tools: <CommandButton type="primary" path="tradingUnits.set" />,
            rowActions: ({ market, unit, organisation, participantCode, effectiveFrom }) =>
              organisation !== null && (
                <RowCommand
                  path="tradingUnits.set"
                  label={say("变更结算参与人", "Change participant")}
                  fixed={{ market, unit, organisation }}
                  initial={{
                    participant: participantCode,
                    effectiveFrom: effectiveFrom > today ? effectiveFrom : undefined,
                  }}
                />
              ),
          }),
          participants: listTab({
            title: t("基金业务参与者", "Fund participants"),
            path: "fundParticipants.list",
            tools: <CommandButton type="primary" path="fundParticipants.set" />,
            rowActions: ({ organisation, admitted, exchanges, cashMode, fileVersion, agreementSignedOn }) =>
              organisation !== null && (
                <RowCommand
                  path="fundParticipants.set"
                  label={change}
                  initial={{ admitted, exchanges, cashMode, fileVersion, agreementSignedOn }}
                  fixed={{ organisation }}
                />
              ),
          }),
        }}
      />
    </Page>
  );
}
