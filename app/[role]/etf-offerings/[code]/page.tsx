"use client";

import Link from "next/link";
import { useParams } from "next/navigation";
import type { ReactElement } from "react";
import { Facts, Status } from "@/app/_ui/display/display";
import { type ListTab, listTab, UndeclaredListTabs } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import { ApplyButton } from "@/app/[role]/applications/apply-button";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { etfTypes } from "@/lib/rulebooks/etf/choices";
import { etfOfferingStages, subscriptionMethods } from "@/lib/rulebooks/etf-offering/choices";
import { terms } from "@/lib/terms";
import { joinTexts, t, verbatim } from "@/lib/text";
import type { OfferingDetail } from "@/server/rulebooks/etf-offering/timeline/timeline";
import { OfferingSteps } from "./steps";

function Summary(offering: OfferingDetail): ReactElement {
  const say = useSay();
  const {
    type,
    startsOn,
    endsOn,
    methods,
    issuePrice,
    interestRate,
    depositRate,
    filingNo,
    lastDayRatio,
    proceedsDue,
    proceedsPaidAt,
    accounts,
    figures,
  } = offering;
  return (
    <div className="stack">
      <Panel title={say("发售安排", "The offering")}>
        <Facts
          facts={[
            [terms.kind, say(etfTypes[type])],
            [t("发售期", "On offer"), `${startsOn} – ${endsOn} (L)`],
            [terms.methods, say(joinTexts(methods.map((method) => subscriptionMethods[method])))],
            [terms.issuePrice, issuePrice],
            depositRate ? [terms.depositRate, depositRate] : [terms.interestRate, interestRate],
            [t("申请书号", "Filing no."), filingNo],
            [t("认购专户", "Subscription account"), accounts.subscription],
            [t("深圳证券账户", "Shenzhen account"), accounts.shenzhen],
            [terms.shanghaiAccount, accounts.shanghai],
            [t("备付金账户", "Reserve"), accounts.reserve],
          ]}
        />
      </Panel>
      <Panel title={say("认购情况", "Subscribed so far")}>
        <Facts
          facts={[
            [t("网上认购份额", "Shares online"), withSeparators(figures.online)],
            [t("末日确认比例", "The last day's ratio"), lastDayRatio],
            [terms.interest, withSeparators(figures.interest)],
            [terms.interestShares, withSeparators(figures.interestShares)],
            [t("网下份额", "Shares offline"), withSeparators(figures.offline)],
            [t("合计份额", "Shares in all"), <strong key="total">{withSeparators(figures.total)}</strong>],
            [
              t("专户待转现金权益", "Cash income to apply for"),
              figures.income !== "0.00" && withSeparators(figures.income),
            ],
            proceedsPaidAt
              ? [t("认购资金已划付", "Cash paid over"), proceedsPaidAt.slice(0, 16)]
              : [t("认购资金划付时间", "Cash is paid over"), !offering.outcome && proceedsDue.slice(0, 16)],
          ]}
        />
      </Panel>
    </div>
  );
}

function listsOf({ code: fund, spansMarkets, accounts }: OfferingDetail): Record<string, ListTab> {
  const fixedFilters = { fund };
  const shenzhen = {
    parcels: listTab({ title: t("组合证券", "Subscribed securities"), path: "etfOfferings.parcels", fixedFilters }),
    deposits: listTab({ title: t("TZQDK 申报", "TZQDK as filed"), path: "etfOfferings.deposits", fixedFilters }),
    tzmx: listTab({ title: verbatim("tzmx"), path: "etfOfferings.tzmx", fixedFilters }),
    transfers: listTab({ title: t("TZQDK 过户草稿", "TZQDK draft"), path: "etfOfferings.transfers", fixedFilters }),
  };
  const shanghai = {
    identities: listTab({ title: t("同一性检查", "Identity check"), path: "etfOfferings.identities", fixedFilters }),
    rgdj: listTab({ title: verbatim("rgdj"), path: "etfOfferings.rgdj", fixedFilters }),
    djjg: listTab({ title: verbatim("djjg"), path: "etfOfferings.djjg", fixedFilters }),
    gpgh: listTab({ title: t("gpgh 过户草稿", "gpgh draft"), path: "etfOfferings.gpgh", fixedFilters }),
  };
  return {
    subscriptions: listTab({
      title: t("网上认购与利息", "Online, with interest"),
      path: "etfOfferings.subscriptions",
      fixedFilters,
    }),
    ...(accounts.subscription ? shenzhen : {}),
    ...(spansMarkets ? shanghai : {}),
    shares: listTab({ title: t("网下份额", "Offline shares"), path: "etfOfferings.offlineShares", fixedFilters }),
    holders: listTab({ title: t("持有人名册", "Holders"), path: "etfs.holders", fixedFilters }),
  };
}

function Offering(offering: OfferingDetail): ReactElement {
  const say = useSay();
  const { may, href, role } = usePortal();
  const { code: fund, shortName, outcome } = offering;
  const actions = (
    <>
      {may("certificates.list") && (
        <Link href={href(linkTo("certificates", { filters: { fund } }))}>{say("证明文件", "Certificates")}</Link>
      )}
      {!outcome && <ApplyButton form="etf.offering_failure" data={{ fund }} />}
    </>
  );
  return (
    <Page
      title={
        <>
          {fund} {shortName} {outcome && <Status value={outcome} choices={etfOfferingStages} />}
        </>
      }
      actions={actions}
    >
      <div className="columns wide-first">
        <Panel title={say("办理进度", "Timeline")}>
          <OfferingSteps {...offering} />
        </Panel>
        <Summary {...offering} />
      </div>
      {role !== "custodian" && <UndeclaredListTabs tabs={listsOf(offering)} />}
    </Page>
  );
}

export default function EtfOfferingPage(): ReactElement {
  const { code } = useParams<{ code: string }>();
  return (
    <Loaded query={useRead("etfOfferings.get", { fund: code }, { live: true })}>
      {(offering) => <Offering {...offering} />}
    </Loaded>
  );
}
