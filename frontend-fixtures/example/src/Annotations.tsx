import { useMutation, useQuery } from "@apollo/client/react";
import {
  AnnotationsDocument,
  CreateAnnotationDocument,
  CreateLabelDocument,
  DeleteAnnotationDocument,
  type DocumentAccessFragment,
} from "@corpusgate/frontend-fixtures";
import { Fragment, useId, useState } from "react";
import { AudienceChoice, AudienceNote, chosenAudience } from "./Audience.js";
import { Form } from "./forms.js";
import { Remark } from "./remarks.js";
import { ListEnd } from "./results.js";
import type { Quote } from "./Text.js";
import { Answer } from "./Threads.js";

interface Props {
  document: DocumentAccessFragment;
  canDiscuss: boolean;
  canAdd: boolean;
  denied: boolean;
  quote?: Quote;
  onAdded: () => void;
}

export function Annotations({ document, canDiscuss, canAdd, denied, quote, onAdded }: Props) {
  const { id, corpusContextId: corpusId } = document;
  const query = useQuery(AnnotationsDocument, { variables: { id, corpusId } });
  const annotations = query.data?.document?.annotations;
  const labels = query.data?.document?.labels ?? [];
  const [discussed, setDiscussed] = useState<string>();
  const labelList = useId();
  const [createLabel] = useMutation(CreateLabelDocument);
  const [create] = useMutation(CreateAnnotationDocument);
  const [remove] = useMutation(DeleteAnnotationDocument);

  async function annotate(field: (name: string) => string) {
    const name = field("label").trim();
    const label =
      labels.find((known) => known.name.toLowerCase() === name.toLowerCase()) ??
      (corpusId && (await createLabel({ variables: { corpusId, name } })).data?.createLabel);
    // Labels belong to the corpus, so an outsider cannot add one.
    if (!label) throw new Error(`There is no label “${name}”.`);
    const audience = chosenAudience(field);
    await create({
      variables: { documentId: id, corpusId, labelId: label.id, audience, ...quote },
    });
    onAdded();
  }

  return (
    <section className="panel" aria-label="Annotations">
      <h2>Annotations</h2>
      {annotations?.nodes.map(
        ({ id: annotationId, label, text, audience, creator, myPermissions }) => (
          <Fragment key={annotationId}>
            <Remark
              actions={
                canDiscuss && (
                  <button className="quiet" onClick={() => setDiscussed(annotationId)}>
                    Discuss
                  </button>
                )
              }
              canDelete={myPermissions.includes("CAN_REMOVE")}
              onDelete={() => remove({ variables: { id: annotationId } })}
              text={text}
            >
              <i className="dot" style={{ background: label.color ?? undefined }} />{" "}
              <strong>{label.name}</strong> · {creator.username}
              <AudienceNote document={document} of={audience} />
            </Remark>
            {discussed === annotationId && (
              <Answer to={{ annotationId }} onDone={() => setDiscussed(undefined)} />
            )}
          </Fragment>
        ),
      )}
      <ListEnd query={query} list={annotations} empty="None yet." />
      {canAdd && !quote && <small>Select some of the text to annotate it.</small>}
      <Form submit="Annotate" denied={denied} hidden={!canAdd || !quote} onSubmit={annotate}>
        <blockquote>{quote?.text}</blockquote>
        <input
          name="label"
          aria-label="Label"
          placeholder="Choose or name a label"
          list={labelList}
          required
        />
        <datalist id={labelList}>
          {labels.map((label) => (
            <option key={label.id}>{label.name}</option>
          ))}
        </datalist>
        <AudienceChoice document={document} />
      </Form>
    </section>
  );
}
