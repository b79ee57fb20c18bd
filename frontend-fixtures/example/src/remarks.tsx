// Notes, which only their author sees, and the look that they share with other remarks.

import { useMutation, useQuery } from "@apollo/client/react";
import {
  CreateNoteDocument,
  DeleteNoteDocument,
  NotesDocument,
} from "@corpusgate/frontend-fixtures";
import { type ReactNode, useState } from "react";
import { Form } from "./forms.js";
import { ListEnd } from "./results.js";
import { useAction } from "./useAction.js";

interface Props {
  id: string;
  corpusId: string | null;
  hidden: boolean;
  canAdd: boolean;
  denied: boolean;
}

export const day = (time: string) => new Date(time).toLocaleDateString([], { dateStyle: "medium" });

export function Notes({ id, corpusId, hidden, canAdd, denied }: Props) {
  const query = useQuery(NotesDocument, { variables: { id, corpusId } });
  const notes = query.data?.document?.myNotes;
  const [create] = useMutation(CreateNoteDocument);
  const [remove] = useMutation(DeleteNoteDocument);
  return (
    <section className="panel" aria-label="My notes" hidden={hidden}>
      <h2>My notes</h2>
      {notes?.nodes.map((note) => (
        <Remark
          key={note.id}
          text={note.text}
          canDelete={canAdd}
          onDelete={() => remove({ variables: { id: note.id, corpusId } })}
        >
          {day(note.createdAt)}
        </Remark>
      ))}
      <ListEnd query={query} list={notes} empty={canAdd ? "None yet." : "Sign in to keep notes."} />
      <Form
        submit="Add note"
        denied={denied}
        hidden={!canAdd}
        onSubmit={(field) =>
          create({ variables: { documentId: id, corpusId, text: field("text") } })
        }
      >
        <textarea name="text" aria-label="New note" placeholder="Only you will see this" required />
      </Form>
    </section>
  );
}

interface RemarkProps {
  text: string;
  canEdit?: boolean;
  onEdit?: (text: string) => Promise<unknown>;
  canDelete: boolean;
  onDelete: () => Promise<unknown>;
  /** More buttons. */
  actions?: ReactNode;
  /** The byline. */
  children: ReactNode;
}

export function Remark({
  text,
  canEdit,
  onEdit,
  canDelete,
  onDelete,
  actions,
  children,
}: RemarkProps) {
  const [isEditing, setIsEditing] = useState(false);
  const { run, busy, refusal } = useAction();
  return (
    <div className="remark">
      <header>
        <small>{children}</small>
        <div className="row">
          {actions}
          {canEdit && !isEditing && (
            <button className="quiet" aria-label="Edit comment" onClick={() => setIsEditing(true)}>
              Edit
            </button>
          )}
          {canDelete && (
            <button className="quiet" disabled={busy} onClick={() => run(onDelete)}>
              Delete
            </button>
          )}
        </div>
      </header>
      {isEditing && onEdit ? (
        <Form
          submit="Save"
          denied={!canEdit}
          onSubmit={(field) => onEdit(field("text")).then(() => setIsEditing(false))}
          onCancel={() => setIsEditing(false)}
        >
          <textarea name="text" aria-label="Your words" defaultValue={text} required />
        </Form>
      ) : (
        <p>{text}</p>
      )}
      {refusal}
    </div>
  );
}
