// A document's discussions. The server sends only the threads that the caller may see.

import { useMutation, useQuery } from "@apollo/client/react";
import {
  AnnotationsDocument,
  type CommentFragment,
  CommentsDocument,
  CreateCommentDocument,
  DeleteCommentDocument,
  type DocumentAccessFragment,
  ResolveCommentDocument,
  type ThreadFragment,
  UpdateCommentDocument,
} from "@corpusgate/frontend-fixtures";
import { type ReactNode, useState } from "react";
import { AudienceChoice, AudienceNote, chosenAudience } from "./Audience.js";
import { Form } from "./forms.js";
import { day, Remark } from "./remarks.js";
import { ListEnd } from "./results.js";
import { useAction } from "./useAction.js";

interface Props {
  document: DocumentAccessFragment;
  canAdd: boolean;
  denied: boolean;
}

export function Threads(props: Props) {
  const { document, canAdd, denied } = props;
  const { id, corpusContextId: corpusId } = document;
  const query = useQuery(CommentsDocument, { variables: { id, corpusId } });
  const threads = query.data?.document?.comments;
  const annotations = useQuery(AnnotationsDocument, { variables: { id, corpusId } }).data?.document
    ?.annotations.nodes;
  const [create] = useMutation(CreateCommentDocument);
  return (
    <section className="panel" aria-label="Comments">
      <h2>Comments</h2>
      {threads?.nodes.map((thread) => (
        <Thread
          key={thread.id}
          thread={thread}
          quote={annotations?.find((one) => one.id === thread.annotationId)?.text}
          {...props}
        />
      ))}
      <ListEnd query={query} list={threads} empty="None yet." />
      <Form
        submit="Comment"
        denied={denied}
        hidden={!canAdd}
        onSubmit={(field) =>
          create({
            variables: {
              documentId: id,
              corpusId,
              text: field("text"),
              audience: chosenAudience(field),
            },
          })
        }
      >
        <textarea name="text" aria-label="New comment" placeholder="Start a thread" required />
        <AudienceChoice document={document} />
      </Form>
    </section>
  );
}

function Thread({
  thread,
  quote,
  document,
  canAdd,
  denied,
}: Props & { thread: ThreadFragment; quote?: string }) {
  const { id, isResolved, replies } = thread;
  const [isReplying, setIsReplying] = useState(false);
  const [resolve] = useMutation(ResolveCommentDocument, {
    variables: { id, isResolved: !isResolved },
  });
  const { run, busy, refusal } = useAction();
  const unshown = replies.totalCount - replies.nodes.length;
  return (
    <div className="thread">
      {quote && <blockquote>{quote}</blockquote>}
      <Comment
        comment={thread}
        actions={
          canAdd && (
            <>
              <button className="quiet" onClick={() => setIsReplying(true)}>
                Reply
              </button>
              <button className="quiet" disabled={busy} onClick={() => run(() => resolve())}>
                {isResolved ? "Reopen" : "Resolve"}
              </button>
            </>
          )
        }
      >
        <AudienceNote document={document} of={thread.audience} />
        {isResolved && " · resolved"}
      </Comment>
      {replies.nodes.map((reply) => (
        <Comment key={reply.id} comment={reply} />
      ))}
      {unshown > 0 && <small>And {unshown} more.</small>}
      {isReplying && (
        <Answer to={{ parentId: id }} denied={denied} onDone={() => setIsReplying(false)} />
      )}
      {refusal}
    </div>
  );
}

interface AnswerProps {
  to: { parentId: string } | { annotationId: string };
  denied?: boolean;
  onDone: () => void;
}

/** A comment that takes its place and its audience from what it answers. */
export function Answer({ to, denied, onDone }: AnswerProps) {
  const [create] = useMutation(CreateCommentDocument);
  return (
    <Form
      submit="Send"
      denied={denied}
      onCancel={onDone}
      onSubmit={(field) => create({ variables: { ...to, text: field("text") } }).then(onDone)}
    >
      <textarea name="text" aria-label="Your answer" required />
    </Form>
  );
}

interface CommentProps {
  comment: CommentFragment;
  actions?: ReactNode;
  /** The end of the byline. */
  children?: ReactNode;
}

function Comment({ comment, actions, children }: CommentProps) {
  const { id, myPermissions } = comment;
  const [update] = useMutation(UpdateCommentDocument);
  const [remove] = useMutation(DeleteCommentDocument);
  return (
    <Remark
      text={comment.isDeleted ? "(deleted)" : comment.text}
      actions={actions}
      canEdit={myPermissions.includes("CAN_UPDATE")}
      onEdit={(text) => update({ variables: { id, text } })}
      canDelete={myPermissions.includes("CAN_REMOVE")}
      onDelete={() => remove({ variables: { id } })}
    >
      <strong>{comment.creator.username}</strong> · {day(comment.createdAt)}
      {children}
    </Remark>
  );
}
