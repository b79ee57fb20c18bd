// Comments, which a corpus shares, and notes, which only their author sees.

import { useMutation, useQuery } from "@apollo/client/react";
import {
  CommentsDocument,
  CreateCommentDocument,
  CreateNoteDocument,
  DeleteCommentDocument,
  DeleteNoteDocument,
  NotesDocument,
  UpdateCommentDocument,
} from "@corpusgate/frontend-fixtures";
import { type ReactNode, useState } from "react";
import { Form } from "./forms.js";
import { ListEnd } from "./results.js";
import { useAction } from "./useAction.js";

interface Props<CorpusId> {
  id: string;
  corpusId: CorpusId;
  hidden: boolean;
  canAdd: boolean;
  denied: boolean;
}

const day = (time: string) => new Date(time).toLocaleDateString([], { dateStyle: "medium" });

export function Comments({ id, corpusId, hidden, canAdd, denied }: Props<string>) {
  const query = useQuery(CommentsDocument, { variables: { id, corpusId } });
  const comments = query.data?.document?.comments;
  const [create] = useMutation(CreateCommentDocument, { refetchQueries: [CommentsDocument] });
  const [update] = useMutation(UpdateCommentDocument);
  const [remove] = useMutation(DeleteCommentDocument, { refetchQueries: [CommentsDocument] });
  return (
    <section className="panel" aria-label="Comments" hidden={hidden}>
      <h2>Comments</h2>
      {comments?.nodes.map((comment) => (
        <Remark
          key={comment.id}
          text={comment.text}
          canEdit={comment.myPermissions.includes("CAN_UPDATE")}
          onEdit={(text) => update({ variables: { id: comment.id, text } })}
          canDelete={comment.myPermissions.includes("CAN_REMOVE")}
          onDelete={() => remove({ variables: { id: comment.id } })}
        >
          <strong>{comment.creator.username}</strong> · {day(comment.createdAt)}
        </Remark>
      ))}
      <ListEnd query={query} list={comments} empty="None in this corpus." />
      <Form
        submit="Comment"
        denied={denied}
        hidden={!canAdd}
        onSubmit={(field) =>
          create({ variables: { documentId: id, corpusId, text: field("text") } })
        }
      >
        <textarea
          name="text"
          aria-label="New comment"
          placeholder="Everyone who reads it in this corpus will see this"
          required
        />
      </Form>
    </section>
  );
}

export function Notes({ id, corpusId, hidden, canAdd, denied }: Props<string | null>) {
  const query = useQuery(NotesDocument, { variables: { id, corpusId } });
  const notes = query.data?.document?.myNotes;
  const [create] = useMutation(CreateNoteDocument, { refetchQueries: [NotesDocument] });
  const [remove] = useMutation(DeleteNoteDocument, { refetchQueries: [NotesDocument] });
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
  /** The byline. */
  children: ReactNode;
}

export function Remark({ text, canEdit, onEdit, canDelete, onDelete, children }: RemarkProps) {
  const [isEditing, setIsEditing] = useState(false);
  const { run, busy, refusal } = useAction();
  return (
    <div className="remark">
      <header>
        <small>{children}</small>
        <div className="row">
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
