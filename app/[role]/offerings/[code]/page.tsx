"use client";
import { Alert } from "antd";
import Link from "next/link";
import { useParams } from "next/navigation";
import type { ReactElement, ReactNode } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import type { Draft } from "@/app/_ui/api/procedures";
import { Facts } from "@/app/_ui/display/display";
import { CommandButton } from "@/app/_ui/forms/command-button";
import { Trial } from "@/app/_ui/forms/trial";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import NotFound from "@/app/not-found";
import { yesNo } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { offeringOutcomes } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { counted, t } from "@/lib/text";
import type { FundDetail } from "@/server/rulebooks/lof/funds/fund-detail";
import type { OfferingProgress } from "@/server/rulebooks/lof/offering/progress";
import { ApplyButton } from "../../applications/apply-button";

function ProRataEstimate({ input }: { input: Draft<"offerings.proRata"> }): ReactNode {
  const say = useSay();
  return (
    <Trial path="offerings.proRataPreview" input={input} complete={Boolean(input.method && input.cap)}>
      {({ ratio, applied, confirmed, ordersCut }) => (
        <Panel title={say("试算", "Estimate")}>
          <Facts
            facts={[
              [t("有效认购", "Valid subscriptions"), withSeparators(applied)],
              [terms.ratio, ratio],
              [t("确认金额", "Confirmed"), withSeparators(confirmed)],
              [t("部分确认的笔数", "Orders cut"), ordersCut],
            ]}
          />
        </Panel>
      )}
    </Trial>
  );
}

function Progress({
  fund,
  orders,
  unanswered,
  holders,
  amount,
  shares,
  unpaid,
  depositRate,
  largestHolder,
  mayClose,
  isOpen,
}: OfferingProgress & { fund: string; isOpen: boolean }): ReactElement {
  const say = useSay();
  const { href } = usePortal();
  return (
    <>
      {unanswered > 0 && (
        <Alert
          type="warning"
          title={
            <Link href={href(linkTo("orders", { filters: { status: "priced", fund } }))}>
              {say(`${unanswered} 笔认购待一次确认。`, `Awaiting your first confirmation: ${unanswered}.`)}
            </Link>
          }
        />
      )}
      {unpaid.orders > 0 && (
        <Alert
          type="warning"
          title={say(
            `${unpaid.orders} 笔认购的 ${withSeparators(unpaid.amount)} 元尚未缴付。资金不到位的认购不登记份额。`,
            `${withSeparators(unpaid.amount)} is still unpaid, for ${counted(unpaid.orders, "subscription")}. One that is never paid gets no shares.`,
          )}
        />
      )}
      {isOpen && largestHolder?.isMajority && (
        <Alert
          type="warning"
          title={say(
            `${largestHolder.name} 的认购超过总份额的 50%。`,
            `${largestHolder.name} has subscribed more than 50% of the shares.`,
          )}
          action={
            mayClose && (
              <CommandButton
                size="small"
                path="offerings.limitHolder"
                fixed={{ fund }}
                initial={{ account: largestHolder.account }}
              />
            )
          }
        />
      )}
      <Panel title={isOpen ? say("募集情况", "Subscribed so far") : say("募集结果", "The result")}>
        <Facts
          facts={[
            [t("有效笔数", "Orders that stand"), orders],
            [t("持有人数", "Holders"), holders],
            [t("认购金额（不含利息）", "Amount, without interest"), withSeparators(amount)],
            [
              t("份额（登记日确定后含利息折份额）", "Shares, with interest once the registration day is set"),
              withSeparators(shares),
            ],
            [
              t("最大持有人", "Largest holder"),
              largestHolder && `${largestHolder.account} ${largestHolder.name} · ${largestHolder.percent}%`,
            ],
            [t("场内认购适用的活期存款利率", "Demand deposit rate, which applies on-exchange"), depositRate],
          ]}
        />
      </Panel>
    </>
  );
}

function Offering({ code: fund, shortName, offeringStart, offeringEnd, offering }: FundDetail): ReactElement {
  const say = useSay();
  const { href, today } = usePortal();
  const progress = useRead("offerings.progress", { fund }, { live: true });
  if (!offering) return <NotFound />;
  const { outcome, registrationDay, isClosed } = offering;
  const actions = isClosed ? (
    <>
      <DownloadButton path="offerings.statement" format="pdf" input={{ filters: { fund } }}>
        {say("认购数据说明", "Subscription statement")}
      </DownloadButton>
      {outcome === "succeeded" && (
        <DownloadButton type="primary" path="offerings.certificate" format="pdf" input={{ filters: { fund } }}>
          {say("登记确认书", "Certificate")}
        </DownloadButton>
      )}
    </>
  ) : (
    <>
      {offeringEnd && offeringEnd >= today && <ApplyButton form="lof.offering_period" data={{ fund, offeringEnd }} />}
      {progress.data?.mayClose && (
        <>
          <CommandButton
            path="offerings.proRata"
            fixed={{ fund }}
            preview={(input) => <ProRataEstimate input={input} />}
          />
          <CommandButton
            type={outcome ? "default" : "primary"}
            path="offerings.close"
            label={outcome ? say("修改募集结果或登记日", "Change the outcome or day") : undefined}
            fixed={{ fund }}
            initial={{ outcome, registrationDay }}
          />
        </>
      )}
    </>
  );
  return (
    <Page title={`${fund} ${shortName}`} actions={actions}>
      <div className="columns">
        <div className="stack">
          <Loaded query={progress}>{(figures) => <Progress {...figures} fund={fund} isOpen={!isClosed} />}</Loaded>
          <Link href={href(linkTo("offerings", { tab: "subscriptions", filters: { fund } }))}>
            {isClosed
              ? say("认购明细", "The subscriptions")
              : say("认购明细，逐笔二次确认或调整利息", "The subscriptions, to cut one or set its interest")}
          </Link>
        </div>
        <Panel title={say("募集安排", "The offering")}>
          <Facts
            facts={[
              [terms.offeringStart, offeringStart],
              [terms.offeringEnd, offeringEnd],
              [terms.issuePrice, offering.issuePrice],
              [terms.interestRate, offering.interestRate],
              [terms.interestToShares, say(yesNo[`${offering.interestToShares}`])],
              [terms.outcome, outcome && say(offeringOutcomes[outcome])],
              [terms.registrationDay, registrationDay],
            ]}
          />
        </Panel>
      </div>
    </Page>
  );
}

export default function OfferingPage(): ReactElement {
  const { code } = useParams<{ code: string }>();
  return (
    <Loaded query={useRead("funds.get", { fund: code }, { live: true })}>{(fund) => <Offering {...fund} />}</Loaded>
  );
}
