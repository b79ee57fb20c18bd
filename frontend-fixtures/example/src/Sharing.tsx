import { useMutation } from "@apollo/client/react";
import { SetPublicDocument } from "@corpusgate/frontend-fixtures";
import { useState } from "react";
import { ShareDialog } from "./ShareDialog.js";
import { denies, useAction } from "./useAction.js";

interface Props {
  object: { id: string; title: string; isPublic: boolean };
  permissions: { canShare: boolean; canPublish: boolean; loading: boolean; error: unknown };
}

/** The Share and Publish buttons of a corpus or a document. */
export function Sharing({ object: { id, title, isPublic }, permissions }: Props) {
  const [open, setOpen] = useState(false);
  const [setPublic] = useMutation(SetPublicDocument);
  const { run, busy, refusal } = useAction();

  async function togglePublic() {
    if (!isPublic && !confirm(`Let anyone read “${title}”, without signing in?`)) return;
    await setPublic({ variables: { objectIds: [id], isPublic: !isPublic } });
  }

  return (
    <>
      {permissions.canShare && <button onClick={() => setOpen(true)}>Share</button>}
      {permissions.canPublish && (
        <button disabled={busy} onClick={() => run(togglePublic)}>
          {isPublic ? "Make private" : "Publish"}
        </button>
      )}
      {refusal}
      {open && (
        <ShareDialog
          id={id}
          title={title}
          denied={denies(permissions, "canShare")}
          onClose={() => setOpen(false)}
        />
      )}
    </>
  );
}
