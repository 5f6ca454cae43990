"use client";
import { useParams } from "next/navigation";
import type { ReactElement } from "react";
import { Facts, Status, Timeline } from "@/app/_ui/display/display";
import { sharesText } from "@/app/_ui/display/fee-lines";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page, Panel } from "@/app/_ui/shell/page-frame";
import { useRead } from "@/app/_ui/shell/portal";
import { withSeparators } from "@/lib/figures";
import {
  agencyDirections,
  agencyKinds,
  agencyStatuses,
  etfMethods,
  etfOrderStatuses,
  etfOrderTypes,
} from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import type { EtfOrderDetail } from "@/server/rulebooks/etf/orders/order-detail";
import { BasketView } from "../basket";
import { EtfOrderActions } from "../order-actions";

function EtfOrderView(order: EtfOrderDetail): ReactElement {
  const say = useSay();
  const { orderNo, type, status, mode, agency } = order;
  const hasFailed = status === "failed";
  return (
    <Page
      title={
        <>
          {say(etfOrderTypes[type])} {orderNo} <Status value={status} choices={etfOrderStatuses} />
        </>
      }
      actions={<EtfOrderActions orderNo={orderNo} status={status} route={mode.shares} mayChange={order.mayChange} />}
    >
      <div className="columns">
        <div className="stack">
          <Panel>
            <Facts
              facts={[
                [terms.fund, order.fund],
                [terms.account, order.account],
                [terms.participant, order.participant],
                [terms.reference, order.reference],
                [terms.method, say(etfMethods[order.method])],
                [terms.shares, sharesText(order.shares)],
                [terms.reason, order.reason && say(order.reason)],
              ]}
            />
          </Panel>
          <Panel
            title={hasFailed ? say("对价（均未交付）", "What it would have come to") : say("对价", "What it comes to")}
          >
            <BasketView {...order} hasFailed={hasFailed} />
          </Panel>
          {agency.length > 0 && (
            <Panel title={say("代收代付", "Agency payments")}>
              <table className="plain-table">
                <tbody>
                  {agency.map((item, index) => (
                    <tr key={index}>
                      <td>{item.settlementDate}</td>
                      <td>
                        {say(agencyKinds[item.kind])} · {say(agencyDirections[item.direction])}
                      </td>
                      <td className="figure">{withSeparators(item.amount)}</td>
                      <td>
                        <Status value={item.status} choices={agencyStatuses} />
                      </td>
                    </tr>
                  ))}
                </tbody>
              </table>
            </Panel>
          )}
        </div>
        <Panel title={say("进度", "Timeline")}>
          <Timeline events={order.timeline} />
        </Panel>
      </div>
    </Page>
  );
}

export default function EtfOrderPage(): ReactElement {
  const { orderNo } = useParams<{ orderNo: string }>();
  return (
    <Loaded query={useRead("etfOrders.get", { orderNo }, { live: true })}>
      {(order) => <EtfOrderView {...order} />}
    </Loaded>
  );
}
