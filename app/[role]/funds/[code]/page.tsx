"use client";
import { useParams } from "next/navigation";
import type { ReactElement } from "react";
import { Facts, Status } from "@/app/_ui/display";
import { FieldValues } from "@/app/_ui/field-values";
import { useSay } from "@/app/_ui/locale";
import { Loaded, Page, Panel } from "@/app/_ui/page-frame";
import { usePortal, useRead } from "@/app/_ui/portal";
import { markets, yesNo } from "@/lib/choices";
import { fundStatuses } from "@/lib/lof-choices";
import { terms } from "@/lib/terms";
import type { FundDetail } from "@/server/business/lof/detail";
import { ApplyButton } from "../../applications/apply-button";

function Fund(fund: FundDetail): ReactElement {
  const [say, { role, today }] = [useSay(), usePortal()];
  const actions = role === "manager" && (
    <>
      {fund.offeringEnd && fund.offeringEnd >= today && (
        <ApplyButton form="lof.offering_period" data={{ fund: fund.code }} />
      )}
      <ApplyButton form="lof.status_change" data={{ fund: fund.code }} />
      <ApplyButton form="lof.terms" data={{ fund: fund.code, ...fund.terms.at(-1)?.terms }} />
    </>
  );
  return (
    <Page
      title={
        <>
          {fund.code} {fund.shortName} <Status value={fund.status} choices={fundStatuses} />
        </>
      }
      actions={actions}
    >
      <div className="columns">
        <div className="stack">
          {fund.terms.map(({ effectiveFrom, terms: values }) => (
            <Panel
              key={effectiveFrom}
              title={say(`自 ${effectiveFrom} 起的费率与参数`, `Fees and terms from ${effectiveFrom}`)}
            >
              <FieldValues fields={fund.termFields} values={values} />
            </Panel>
          ))}
        </div>
        <Panel>
          <Facts
            facts={[
              [terms.name, fund.name],
              [terms.manager, fund.manager],
              [terms.market, say(markets[fund.market])],
              [terms.listed, say(yesNo[`${fund.listed}`])],
              [terms.offeringStart, fund.offeringStart],
              [terms.offeringEnd, fund.offeringEnd],
            ]}
          />
        </Panel>
      </div>
    </Page>
  );
}

export default function FundPage(): ReactElement {
  const { code } = useParams();
  return <Loaded query={useRead("funds.get", { fund: code })}>{(fund) => <Fund {...fund} />}</Loaded>;
}
