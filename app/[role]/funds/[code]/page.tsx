"use client";
import Link from "next/link";
import { useParams } from "next/navigation";
import type { ReactElement } from "react";
import { Facts, Status } from "@/app/_ui/display/display";
import { FieldValues } from "@/app/_ui/forms/field-values";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import { markets, yesNo } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { fundStatuses, transferGates } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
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

function Fund(fund: FundDetail): ReactElement {
  const say = useSay();
  const { role } = usePortal();
  const { offering, subShares } = fund;
  return (
    <Page
      title={
        <>
          {fund.code} {fund.shortName} <Status value={fund.status} choices={fundStatuses} />
        </>
      }
      actions={role === "manager" && fund.status !== "terminated" && <ManagerActions {...fund} />}
    >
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
