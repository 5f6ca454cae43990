import type { Role } from "@/lib/choices";
import { loadToday, type Today } from "@/server/business/today";
import { type Listed, operationAt, operationsOf } from "./operations";
import { noInput, type Query, query } from "./procedures";
import { administrationRoutes, approvalRoutes } from "./routes/administration";
import { applicationRoutes, reviewRoutes } from "./routes/applications";
import { keeperRoutes, operatorBlockRoutes, settlerRoutes } from "./routes/block-trade";
import {
  accountReadRoutes,
  cashRoutes,
  holdingRoutes,
  keeperAccountRoutes,
  operatorAccountRoutes,
  operatorCashRoutes,
  registerImportRoutes,
} from "./routes/custody";
import { fundCashRoute, managerLofRoutes, operatorLofRoutes, sellerRoutes } from "./routes/lof";
import { referenceCommands, referenceLists } from "./routes/reference";
import { sessionRoutes } from "./routes/session";
import { calendarRoutes, dayRoutes, exceptionRoutes } from "./routes/timetable";
import { trpc } from "./trpc";

export function findOperation(path: string): Listed {
  return operationAt(appRouter, path);
}

export function allOperations(): Listed[] {
  return operationsOf(appRouter);
}

const today = (role: Role): Query<Record<string, never>, Today> =>
  query(role, { input: noInput, read: (ctx) => loadToday(ctx, role) });

export const appRouter = trpc.router({
  common: {
    ...sessionRoutes({ find: findOperation, all: allOperations }),
    ...administrationRoutes,
    approvals: approvalRoutes(findOperation),
    applications: applicationRoutes,
    reference: referenceLists,
  },
  operator: {
    today: today("operator"),
    day: dayRoutes,
    exceptions: exceptionRoutes,
    calendar: calendarRoutes,
    applications: reviewRoutes,
    accounts: operatorAccountRoutes,
    holdings: holdingRoutes("operator"),
    cash: operatorCashRoutes,
    blockTrades: operatorBlockRoutes,
    ...referenceCommands,
    ...registerImportRoutes,
    ...operatorLofRoutes,
  },
  manager: {
    today: today("manager"),
    cash: cashRoutes("manager"),
    ...managerLofRoutes,
  },
  broker: {
    today: today("broker"),
    accounts: keeperAccountRoutes("broker"),
    holdings: holdingRoutes("broker"),
    cash: cashRoutes("broker"),
    blockTrades: keeperRoutes("broker"),
    ...sellerRoutes("broker"),
  },
  distributor: {
    today: today("distributor"),
    accounts: keeperAccountRoutes("distributor"),
    holdings: holdingRoutes("distributor"),
    cash: cashRoutes("distributor"),
    ...sellerRoutes("distributor"),
  },
  custodian: {
    today: today("custodian"),
    accounts: keeperAccountRoutes("custodian"),
    holdings: holdingRoutes("custodian"),
    cash: cashRoutes("custodian"),
    blockTrades: keeperRoutes("custodian"),
    fundCash: fundCashRoute("custodian"),
  },
  investor: {
    today: today("investor"),
    accounts: accountReadRoutes("investor"),
    holdings: holdingRoutes("investor"),
    cash: cashRoutes("investor"),
    blockTrades: settlerRoutes("investor"),
  },
});

export type AppRouter = typeof appRouter;
