"use client";
import type { ReactElement } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import type { Output } from "@/app/_ui/api/procedures";
import { useListState } from "@/app/_ui/lists/list-state";
import { type ListTab, listTab, UndeclaredListTabs } from "@/app/_ui/lists/list-tabs";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Page } from "@/app/_ui/shell/page-frame";
import { useRead } from "@/app/_ui/shell/portal";
import { verbatim } from "@/lib/text";

export default function DayFilesPage(): ReactElement {
  const say = useSay();
  const [{ to: date }] = useListState();
  const ours = <span className="muted">{say("该文件的格式为本系统自定。", "This file's layout is our own.")}</span>;
  const tabOf = ({ key, title, isOurs }: Output<"dayFiles.index">[number]): ListTab =>
    listTab({
      title: verbatim(key),
      path: `dayFiles.${key}`,
      tools: (
        <>
          <strong>{say(title)}</strong>
          {isOurs && ours}
        </>
      ),
      empty: say("当日没有记录。", "It has no records for this day."),
    });
  return (
    <Page
      actions={
        <DownloadButton type="primary" path="dayFiles.all" input={{ date }}>
          {say("下载当日全部文件", "The day's files, zipped")}
        </DownloadButton>
      }
    >
      <Loaded query={useRead("dayFiles.index", {}, { once: true })}>
        {(files) => (
          <UndeclaredListTabs keep={["to"]} tabs={Object.fromEntries(files.map((file) => [file.key, tabOf(file)]))} />
        )}
      </Loaded>
    </Page>
  );
}
