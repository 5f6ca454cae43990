"use client";
import { Alert } from "antd";
import { useParams } from "next/navigation";
import type { ReactElement } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import { Facts, Status, Timeline, Working, type WorkingLine } from "@/app/_ui/display/display";
import { feeLines, netLine, sharesText } from "@/app/_ui/display/fee-lines";
import { type Say, useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { useRead } from "@/app/_ui/shell/portal";
import { blockTradeGuide } from "@/lib/articles";
import { sides, tradeStatuses } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { failureCauses } from "@/lib/rulebooks/block-trade/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { TradeDetail, TradeSideDetail } from "@/server/rulebooks/block-trade/detail";

function workingOf(side: TradeSideDetail, say: Say): WorkingLine[] {
  const quantity = sharesText(side.quantity);
  return [
    { label: say(terms.clearingAmount), formula: `${quantity} × ${side.price}`, figure: side.clearingAmount },
    ...feeLines(side, say),
    {
      label: say(terms.commission),
      formula: say("发起方收取，响应方支付", "The initiator receives it, the responder pays"),
      figure: side.commission,
    },
    netLine(side.netAmount, say),
  ];
}

function SidePanel({ side }: { side: TradeSideDetail }): ReactElement {
  const say = useSay();
  return (
    <Panel title={say(`${sides[side.side].zh}交收通知`, `${sides[side.side].en}'s notice`)}>
      <div className="stack">
        <Facts
          facts={[
            [terms.securitiesAccount, `${side.account} ${side.holderName}`],
            [terms.security, `${side.security} ${side.securityName}`],
            [terms.settlementDate, `${side.settlementDate} (T+${side.cycle})`],
            [terms.settler, side.settler],
            [t("证券托管人", "Securities custodian"), side.custodian],
          ]}
        />
        <Working lines={workingOf(side, say)} />
        <span className="muted">
          {say(
            "各项税费按成交日的费率计算，分别四舍五入到分。",
            "Each fee is at the rate of the trade day, rounded half-up to the fen on its own. ",
          )}
          {say(blockTradeGuide("3(2)"))}
        </span>
      </div>
    </Panel>
  );
}

function Trade({ status, sides: own, causes, shortfalls, timeline }: TradeDetail): ReactElement {
  const say = useSay();
  const { tradeId, tradeDate, tradeNo } = own[0] ?? {};
  const pdf = (
    <DownloadButton path="blockTrades.notices" format="pdf" input={{ filters: { tradeDate, tradeNo } }}>
      {say("交收通知 PDF", "Notice as PDF")}
    </DownloadButton>
  );
  return (
    <Page
      key={tradeId}
      title={
        <>
          {say(`${tradeDate} 成交 ${tradeNo}`, `Trade ${tradeNo} of ${tradeDate}`)}{" "}
          <Status value={status} choices={tradeStatuses} />
        </>
      }
      actions={pdf}
    >
      {causes.map((cause) => {
        const shortBy = shortfalls.find((shortfall) => shortfall.cause === cause)?.shortBy;
        const gap = shortBy && (cause === "seller_securities_short" ? sharesText(shortBy) : withSeparators(shortBy));
        const detail = gap ? say(`，缺口 ${gap}`, `, by ${gap}`) : "";
        return (
          <Alert
            key={cause}
            type="error"
            title={`${say(failureCauses[cause])}${detail}${say("。证券和资金均未过户，也未收取费用。", ". Nothing moved, and no fee was charged.")}`}
          />
        );
      })}
      <div className="columns">
        <div className="stack">
          {own.map((side) => (
            <SidePanel key={side.side} side={side} />
          ))}
        </div>
        <Panel title={say("进度", "Timeline")}>
          <Timeline events={timeline} />
        </Panel>
      </div>
    </Page>
  );
}

export default function TradePage(): ReactElement {
  const { id } = useParams<{ id: string }>();
  return <Loaded query={useRead("blockTrades.get", { id }, { live: true })}>{(trade) => <Trade {...trade} />}</Loaded>;
}
