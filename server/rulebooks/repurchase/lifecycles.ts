import { defineLifecycle } from "@/db/lifecycle";
import { repurchaseContracts, repurchaseReleases, repurchaseTrades } from "@/db/schema/repurchase";

export const contractLifecycle = defineLifecycle(repurchaseContracts, {
  pending: ["open", "void"],
  open: ["repurchasing", "terminating"],
  // It is open again if its repurchase fails or is removed.
  repurchasing: ["repurchased", "open"],
  terminating: ["terminated", "blocked"],
  blocked: ["terminated"],
  repurchased: [],
  terminated: [],
  void: [],
});

export const tradeLifecycle = defineLifecycle(repurchaseTrades, {
  received: ["cleared"],
  cleared: ["settled", "failed"],
  settled: [],
  failed: [],
});

export const releaseLifecycle = defineLifecycle(repurchaseReleases, {
  // One that cannot be frozen stays received overnight, because its failure is reported on the next day (chapter 4).
  received: ["frozen", "received", "failed"],
  frozen: ["done", "failed"],
  done: [],
  failed: [],
});
