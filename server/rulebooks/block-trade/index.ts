import { blockTrades } from "@/db/schema/block-trade";
import type { Manifest } from "@/server/clearing/manifest";
import { SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { pricesOfRecentTrades } from "@/server/register/reference/reference-prices";
import { cashDue } from "./cash-due";
import { clearingStep } from "./clearing";
import { blockTradeRecords } from "./day-files";
import { cashAccountForm, ownNameForm, settlementAgentForm } from "./forms";
import { DECLARATIONS_CLOSE, DECLARATIONS_OPEN, declarationWindow } from "./hours";
import { blockTradeOffers } from "./offers";
import { blockTradeOwner } from "./owners";
import { redate } from "./redate";
import { settlementStep } from "./settlement";
import { assumeOthersPerform, supposeDeclared } from "./suppositions";
import { tasks } from "./tasks";
import { tradeIntake } from "./trades";

export const blockTrade = {
  steps: [settlementStep, clearingStep],
  windows: [declarationWindow],
  sequences: [[DECLARATIONS_OPEN, DECLARATIONS_CLOSE, SETTLEMENT_TIME]],
  forms: [cashAccountForm, settlementAgentForm, ownNameForm],
  intakes: [tradeIntake],
  tasks,
  dayFileRecords: blockTradeRecords,
  cashDue,
  assumeOthersPerform,
  owners: [blockTradeOwner],
  redate,
  supposeNotSettled: supposeDeclared,
  recentPrices: pricesOfRecentTrades(blockTrades, [blockTrades.tradeDate, blockTrades.tradeNo]),
  ...blockTradeOffers,
} satisfies Manifest;
