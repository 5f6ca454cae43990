"use client";
import { Button, Input, Upload } from "antd";
import { type ReactElement, useState } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import { useSay } from "@/app/_ui/shell/locale";
import { useCommand, useRead } from "@/app/_ui/shell/portal";
import { MAX_FILE_BYTES, MAX_FILE_MEGABYTES } from "@/lib/limits";
import type { Controlled } from "./date-input";

function base64Of(file: File): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split("base64,")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

/** Stores the file as soon as it is chosen. Its value is the stored file's id. */
export function FileInput({
  id,
  value,
  onChange,
  template,
  acceptsPaste,
}: Controlled<string> & { template?: string; acceptsPaste?: boolean }): ReactElement {
  const say = useSay();
  const { send, sending, refusal } = useCommand("common.files.store", { quiet: true });
  const stored = useRead("common.files.get", value ? { fileId: value } : undefined, { once: true });
  const [trouble, setTrouble] = useState<string>();

  const pasteHint = say("或在此粘贴表格中的行（含表头）", "Or paste rows here, with their header");

  async function store(file: File): Promise<void> {
    onChange?.(undefined);
    if (file.size > MAX_FILE_BYTES)
      return setTrouble(
        say(`文件不能超过 ${MAX_FILE_MEGABYTES} MB。`, `A file may be at most ${MAX_FILE_MEGABYTES} MB.`),
      );
    const content = await base64Of(file).catch(() => undefined);
    setTrouble(
      content === undefined
        ? say(
            "无法读取该文件，请关闭正在使用它的程序。",
            "The file cannot be read. Close the program that has it open.",
          )
        : undefined,
    );
    const outcome = content === undefined ? undefined : await send({ name: file.name, content });
    if (outcome?.status === "done") onChange?.(outcome.result.fileId);
  }

  return (
    <div className="row">
      <Upload
        id={id}
        showUploadList={false}
        beforeUpload={(file) => {
          void store(file);
          return false;
        }}
      >
        <Button loading={sending}>
          {value ? say("更换文件", "Choose another") : say("选择文件", "Choose a file")}
        </Button>
      </Upload>
      {acceptsPaste && (
        <Input.TextArea
          rows={1}
          value=""
          style={{ width: 300, resize: "none" }}
          aria-label={pasteHint}
          placeholder={pasteHint}
          onPaste={({ clipboardData }) =>
            void store(new File([clipboardData.getData("text/plain")], say("粘贴的行.tsv", "pasted rows.tsv")))
          }
        />
      )}
      {value && <span>{stored.data?.name}</span>}
      {template && !value && (
        <DownloadButton type="link" size="small" path="common.files.template" input={{ kind: template }}>
          {say("模板", "Template")}
        </DownloadButton>
      )}
      {(trouble || refusal) && (
        <span className="bad" role="alert">
          {trouble ?? (refusal && say(refusal.message))}
        </span>
      )}
    </div>
  );
}
