import { type ReactNode, useEffect, useRef } from "react";
import { useAction } from "./useAction.js";

interface FormProps {
  submit: string;
  onSubmit: (field: (name: string) => string) => Promise<unknown>;
  onCancel?: () => void;
  /** Hides the fields, and keeps both what was typed and the refusal that may explain why. */
  hidden?: boolean;
  children: ReactNode;
}

/** Clears itself on success, and keeps what was typed after a refusal. */
export function Form({ submit, onSubmit, onCancel, hidden, children }: FormProps) {
  const { run, busy, refusal } = useAction();

  async function send(form: HTMLFormElement) {
    const fields = new FormData(form);
    await onSubmit((name) => String(fields.get(name) ?? ""));
    form.reset();
  }

  return (
    <>
      <form
        hidden={hidden}
        onSubmit={(event) => {
          event.preventDefault();
          void run(() => send(event.currentTarget));
        }}
      >
        {children}
        <div className="row">
          <button className="primary" disabled={busy}>
            {submit}
          </button>
          {onCancel && (
            <button type="button" onClick={onCancel}>
              Cancel
            </button>
          )}
        </div>
      </form>
      {refusal}
    </>
  );
}

interface DialogProps {
  title: string;
  onClose: () => void;
  children: ReactNode;
}

export function Dialog({ title, onClose, children }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <header>
        <h2>{title}</h2>
        <button className="quiet" onClick={() => dialog.current?.close()}>
          Close
        </button>
      </header>
      {children}
    </dialog>
  );
}
