import { type Catalogue, type Listed, operationAt, operationsOf } from "./operations";
import { administrationRoutes, auditRoute } from "./routes/administration";
import { applicationRoutes, reviewRoutes } from "./routes/applications";
import { approvalRoutes } from "./routes/approvals";
import { keeperRoutes, operatorBlockRoutes, settlerRoutes } from "./routes/block-trade";
import { certificateRoutes } from "./routes/certificates";
import { corporateActionReading, keeperActionRoutes, operatorActionRoutes } from "./routes/corporate-actions";
import { credentialRoutes } from "./routes/credentials";
import { dayFileRoutes } from "./routes/day-files";
import { operatorDeskRoutes, participantDeskRoutes } from "./routes/desk";
import {
  brokerEtfRoutes,
  custodianEtfRoutes,
  investorEtfRoutes,
  managerEtfRoutes,
  operatorEtfRoutes,
} from "./routes/etf";
import {
  brokerOfferingRoutes,
  custodianOfferingRoutes,
  managerOfferingRoutes,
  operatorOfferingRoutes,
} from "./routes/etf-offering";
import { operatorTradingRoutes, tradingRoutes } from "./routes/exchange";
import { fundCashRoute, managerLofRoutes, operatorLofRoutes, sellerRoutes } from "./routes/lof";
import {
  dividendReading,
  fileExchangeRoutes,
  managerEventRoutes,
  operatorEventRoutes,
  sellerEventRoutes,
  suitabilityRoute,
} from "./routes/lof-events";
import { referenceCommands, referenceLists } from "./routes/reference";
import {
  accountReadRoutes,
  cashRoutes,
  exchangeAccountRoutes,
  holdingRoutes,
  keeperAccountRoutes,
  keeperHoldingRoutes,
  operatorAccountRoutes,
  operatorCashRoutes,
  operatorHoldingRoutes,
  registerImportRoutes,
} from "./routes/register";
import { brokerRepurchaseRoutes, operatorRepurchaseRoutes } from "./routes/repurchase";
import { sessionRoutes } from "./routes/session";
import { calendarRoutes, dayRoutes, exceptionRoutes } from "./routes/timetable";
import { trpc } from "./trpc";

export function findOperation(path: string): Listed {
  return operationAt(appRouter, path);
}

export function allOperations(): Listed[] {
  return operationsOf(appRouter);
}

const catalogue: Catalogue = { find: findOperation, all: allOperations };

export const appRouter = trpc.router({
  common: {
    ...sessionRoutes(catalogue),
    audit: auditRoute(catalogue),
    ...administrationRoutes,
    ...credentialRoutes,
    approvals: approvalRoutes(findOperation),
    applications: applicationRoutes,
    reference: referenceLists,
  },
  operator: {
    ...operatorDeskRoutes(catalogue),
    day: dayRoutes,
    exceptions: exceptionRoutes,
    calendar: calendarRoutes,
    applications: reviewRoutes,
    accounts: operatorAccountRoutes,
    holdings: operatorHoldingRoutes,
    trading: operatorTradingRoutes,
    cash: operatorCashRoutes,
    blockTrades: operatorBlockRoutes,
    repurchase: operatorRepurchaseRoutes,
    ...operatorActionRoutes,
    ...referenceCommands,
    ...registerImportRoutes,
    ...operatorLofRoutes,
    ...operatorEventRoutes,
    ...operatorEtfRoutes,
    etfOfferings: operatorOfferingRoutes,
    certificates: certificateRoutes("operator"),
  },
  manager: {
    ...participantDeskRoutes("manager", catalogue),
    cash: cashRoutes("manager"),
    ...managerLofRoutes,
    ...managerEventRoutes,
    ...managerEtfRoutes,
    etfOfferings: managerOfferingRoutes,
    certificates: certificateRoutes("manager"),
    holdings: holdingRoutes("manager"),
    dayFiles: dayFileRoutes("manager"),
  },
  broker: {
    ...participantDeskRoutes("broker", catalogue),
    accounts: { ...exchangeAccountRoutes("broker"), setSuitability: suitabilityRoute },
    holdings: keeperHoldingRoutes("broker"),
    cash: cashRoutes("broker"),
    blockTrades: keeperRoutes("broker"),
    trading: tradingRoutes("broker"),
    repurchase: brokerRepurchaseRoutes,
    corporateActions: keeperActionRoutes("broker"),
    dayFiles: dayFileRoutes("broker"),
    ...sellerRoutes("broker"),
    ...sellerEventRoutes("broker"),
    ...brokerEtfRoutes,
    etfOfferings: brokerOfferingRoutes,
  },
  distributor: {
    ...participantDeskRoutes("distributor", catalogue),
    accounts: keeperAccountRoutes("distributor"),
    holdings: holdingRoutes("distributor"),
    cash: cashRoutes("distributor"),
    ...sellerRoutes("distributor"),
    ...sellerEventRoutes("distributor"),
    files: fileExchangeRoutes,
  },
  custodian: {
    ...participantDeskRoutes("custodian", catalogue),
    accounts: exchangeAccountRoutes("custodian"),
    holdings: keeperHoldingRoutes("custodian"),
    cash: cashRoutes("custodian"),
    blockTrades: keeperRoutes("custodian"),
    fundCash: fundCashRoute("custodian"),
    trading: tradingRoutes("custodian"),
    corporateActions: keeperActionRoutes("custodian"),
    dayFiles: dayFileRoutes("custodian"),
    dividends: dividendReading("custodian"),
    ...custodianEtfRoutes,
    etfOfferings: custodianOfferingRoutes,
  },
  investor: {
    ...participantDeskRoutes("investor", catalogue),
    accounts: accountReadRoutes("investor"),
    holdings: holdingRoutes("investor"),
    cash: cashRoutes("investor"),
    blockTrades: settlerRoutes("investor"),
    corporateActions: corporateActionReading("investor"),
    dividends: dividendReading("investor"),
    dayFiles: dayFileRoutes("investor"),
    ...investorEtfRoutes,
  },
});

export type AppRouter = typeof appRouter;
