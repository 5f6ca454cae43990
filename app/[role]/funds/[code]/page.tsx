"use client";
import { Alert } from "antd";
import Link from "next/link";
import { useParams } from "next/navigation";
import type { ReactElement, ReactNode } from "react";
import { Facts, Status } from "@/app/_ui/display/display";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { FieldValues } from "@/app/_ui/forms/field-values";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import { markets, yesNo } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { fundStatuses, transferGates } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { t, verbatim } from "@/lib/text";
import type { FundDetail } from "@/server/rulebooks/lof/funds/fund-detail";
import { ApplyButton } from "../../applications/apply-button";
import { FundChartPanels } from "./fund-charts";

function ManagerActions({ code: fund, status, market, offering, subShares, terms: history }: FundDetail): ReactElement {
  const say = useSay();
  const { href } = usePortal();
  return (
    <>
      {offering && <Link href={href(linkTo("offerings", { record: fund }))}>{say("募集", "Its offering")}</Link>}
      <ApplyButton form="lof.status_change" data={{ fund, status: status === "offering" ? undefined : status }} />
      <ApplyButton form="lof.terms" data={{ fund, ...history.at(-1)?.terms }} />
      {market === "SZ" && (
        <ApplyButton form="lof.outbound_transfers" data={{ fund }} label={say("场内转场外", "Transfers out")} />
      )}
      {market === "SH" && !subShares && (
        <ApplyButton form="lof.structure" data={{ fund }} label={say("分级", "Sub-shares")} />
      )}
      <ApplyButton form="lof.termination" data={{ fund }} label={say("终止", "Terminate")} />
    </>
  );
}

function OperatorActions({ code: fund, suspensions }: FundDetail): ReactElement {
  const isSuspended = suspensions.some(({ resumedAt }) => resumedAt === null);
  return isSuspended ? (
    <CommandButton type="primary" path="funds.resume" fixed={{ fund }} />
  ) : (
    <CommandButton path="funds.suspend" fixed={{ fund }} />
  );
}

function PastSuspensions({ suspensions }: FundDetail): ReactNode {
  const say = useSay();
  const past = suspensions.filter(({ resumedAt }) => resumedAt !== null);
  if (past.length === 0) return null;
  return (
    <Panel title={say("运营方暂停记录", "Past suspensions by the operator")}>
      <Facts
        facts={past.map(({ suspendedAt, resumedAt, reason }) => [verbatim(`${suspendedAt} – ${resumedAt}`), reason])}
      />
    </Panel>
  );
}

function Fund(fund: FundDetail): ReactElement {
  const say = useSay();
  const { role } = usePortal();
  const { offering, subShares } = fund;
  const isRunning = fund.status !== "terminated";
  const suspension = fund.suspensions.find(({ resumedAt }) => resumedAt === null);
  return (
    <Page
      title={
        <>
          {fund.code} {fund.shortName} <Status value={fund.status} choices={fundStatuses} />
        </>
      }
      actions={isRunning && (role === "manager" ? <ManagerActions {...fund} /> : <OperatorActions {...fund} />)}
    >
      {isRunning && suspension && (
        <Alert
          type="warning"
          showIcon
          title={say(
            `运营方已于 ${suspension.suspendedAt} 暂停该基金的业务，只有运营方可以解除。原因：${suspension.reason}`,
            `The operator suspended this fund at ${suspension.suspendedAt}, and only the operator can lift that. Reason: ${suspension.reason}`,
          )}
        />
      )}
      <div className="columns">
        <div className="stack">
          <FundChartPanels fund={fund.code} />
        </div>
        <div className="stack">
          <Panel>
            <Facts
              facts={[
                [terms.name, fund.name],
                [terms.manager, fund.manager],
                [terms.market, say(markets[fund.market])],
                [terms.listed, say(yesNo[`${fund.listed}`])],
                [terms.transfers, say(transferGates[fund.transfersOpen ? "open" : "suspended"])],
                [t("场内转场外暂停自", "No transfer to off-exchange from"), fund.outboundStoppedFrom],
                [
                  t("子份额", "Sub-shares"),
                  subShares &&
                    `A ${subShares.a} · B ${subShares.b} · ${subShares.aPercent} : ${100 - subShares.aPercent}`,
                ],
                [terms.offeringStart, fund.offeringStart],
                [terms.offeringEnd, fund.offeringEnd],
                [terms.issuePrice, offering?.issuePrice],
                [terms.registrationDay, offering?.registrationDay],
              ]}
            />
          </Panel>
          <PastSuspensions {...fund} />
          {offering && !offering.isClosed && (
            <Panel title={say(terms.subscriptionFees)}>
              <FieldValues fields={fund.offeringFeeFields} values={offering} />
            </Panel>
          )}
          {fund.terms.map(({ effectiveFrom, terms: values }) => (
            <Panel
              key={effectiveFrom}
              title={say(`自 ${effectiveFrom} 起的费率与参数`, `Fees and terms from ${effectiveFrom}`)}
            >
              <FieldValues fields={fund.termFields} values={values} />
            </Panel>
          ))}
        </div>
      </div>
    </Page>
  );
}

export default function FundPage(): ReactElement {
  const { code } = useParams<{ code: string }>();
  return <Loaded query={useRead("funds.get", { fund: code })}>{(fund) => <Fund {...fund} />}</Loaded>;
}
