"use client";
import type { ReactElement } from "react";
import { useSay } from "./locale";

export function SandboxBanner(): ReactElement {
  const say = useSay();
  return (
    <aside className="sandbox-banner">
      {say(
        "沙箱：机构、资金和证券均为虚构，时钟由运营方推进。",
        "Sandbox: every firm, yuan and share is fictional, and the operator moves the clock.",
      )}
    </aside>
  );
}
