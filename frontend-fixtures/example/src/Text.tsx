import { useQuery } from "@apollo/client/react";
import {
  type AnnotationFragment,
  AnnotationsDocument,
  type DocumentDetailFragment,
  type SpanInput,
} from "@corpusgate/frontend-fixtures";
import { type ReactNode, useEffect, useRef } from "react";

export interface Quote {
  span: SpanInput;
  text: string;
}

interface Props {
  document: DocumentDetailFragment;
  onSelect: (quote: Quote) => void;
}

/** The document's text with its annotations marked. Reports what the user selects in it. */
export function Text({ document: { id, corpusContextId: corpusId, text }, onSelect }: Props) {
  const { data } = useQuery(AnnotationsDocument, { variables: { id, corpusId } });
  const body = useRef<HTMLDivElement>(null);

  useEffect(() => {
    const report = () => {
      const quote = body.current && selectionIn(body.current);
      if (quote) onSelect(quote);
    };
    document.addEventListener("selectionchange", report);
    return () => document.removeEventListener("selectionchange", report);
  }, [onSelect]);

  if (!text) return <p className="muted">This document has no text.</p>;
  return (
    <div className="text" ref={body}>
      {marked(text, data?.document?.annotations.nodes ?? [])}
    </div>
  );
}

function selectionIn(body: HTMLElement): Quote | undefined {
  const selection = getSelection();
  if (!selection || selection.isCollapsed) return undefined;
  const range = selection.getRangeAt(0);
  if (!body.contains(range.startContainer)) return undefined;
  const before = new Range();
  before.setStart(body, 0);
  before.setEnd(range.startContainer, range.startOffset);
  const start = before.toString().length;
  const text = body.textContent.slice(start, start + range.toString().length);
  return text ? { span: { start, end: start + text.length }, text } : undefined;
}

function marked(text: string, annotations: AnnotationFragment[]): ReactNode[] {
  const spans = annotations
    .flatMap(({ span, ...annotation }) => (span ? [{ ...annotation, ...span }] : []))
    .toSorted((a, b) => a.start - b.start);
  const parts: ReactNode[] = [];
  let done = 0;
  for (const { id, label, text: quoted, start, end } of spans) {
    // Left unmarked: a span that overlaps the last, or that an edit has moved the text from under.
    if (start < done || text.slice(start, end) !== quoted) continue;
    parts.push(
      text.slice(done, start),
      <mark key={id} title={label.name} style={{ borderColor: label.color ?? undefined }}>
        {quoted}
      </mark>,
    );
    done = end;
  }
  return [...parts, text.slice(done)];
}
